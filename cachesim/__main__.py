"""`python -m cachesim` is the `cachesim` command."""

import sys

from cachesim.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
