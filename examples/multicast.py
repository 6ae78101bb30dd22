"""A sender and eight receivers, each a process of its own, on this machine's loopback interface.

Each receiver has nothing but its cache, and loses 5% of the datagrams. `make multicast` runs this.
"""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import cachesim as cs

CACHESIM = (sys.executable, "-m", "cachesim")
LIBRARY = Path(__file__).parent.parent / "data/library"


def unused_group() -> str:
    """One of 65,000 groups and 10,000 ports, so that two runs at once do not hear each other."""
    chance = random.SystemRandom()
    return f"239.255.{chance.randrange(255)}.{chance.randrange(1, 256)}:{chance.randrange(20000, 30000)}"


@contextmanager
def receivers(caches: Sequence[Path], *options: str) -> Iterator[list[subprocess.Popen[str]]]:
    """A `cachesim receive --json` for each cache, all listening. Each writes its file beside its cache."""
    with ExitStack() as stack:
        processes = []
        for cache in caches:
            command = [*CACHESIM, "receive", str(cache), "--out", str(cache.with_suffix(".out")), "--json", *options]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.terminate)
            processes.append(process)
        for process in processes:
            _wait_until_listening(process)
        yield processes


def _wait_until_listening(process: subprocess.Popen[str]) -> None:
    said = ""
    for line in process.stderr:
        if line.startswith("note: listening"):
            return
        said += line
    sys.exit(said)


def main() -> int:
    scheme = cs.scheme_b(g=2, m=2)
    library = cs.Library.from_paths([LIBRARY])
    group = unused_group()
    with tempfile.TemporaryDirectory() as folder:
        caches = [Path(folder, f"user-{user + 1}.cache") for user in range(scheme.K)]
        for cache, path in zip(cs.place(scheme, library), caches, strict=True):
            cs.save_cache(cache, path)
        broadcast = Path(folder, "air.broadcast")
        cs.save_broadcast(cs.Server(scheme, library).deliver(range(scheme.K)), broadcast)

        print(f"{scheme.expression}: starting {scheme.K} receivers, who each lose 5% of the datagrams\n", flush=True)
        decoded = 0
        with receivers(caches, "--from", group, "--drop", "5%", "--timeout", "120") as processes:
            subprocess.run([*CACHESIM, "send", broadcast, "--to", group, "--loss", "5%"], check=True)
            print()
            for user, process in enumerate(processes):
                printed, complaint = process.communicate()
                if process.returncode == 0 and caches[user].with_suffix(".out").read_bytes() == library[user]:
                    got = json.loads(printed)
                    lost = f"lost {got['dropped']} of {got['datagrams']} datagrams"
                    print(f"user {user + 1}   {lost}, and has {library.names[user]}")
                    decoded += 1
                else:
                    print(f"user {user + 1}   FAILED {complaint.strip()}")
    print(f"\ndecoded  {decoded} of {scheme.K} users, byte for byte")
    return 0 if decoded == scheme.K else 1


if __name__ == "__main__":
    sys.exit(main())
