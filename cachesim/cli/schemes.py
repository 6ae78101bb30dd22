"""`cachesim schemes`."""

import click

from cachesim.cli import options
from cachesim.cli.console import say, say_fields, say_json
from cachesim.schemes.registry import REGISTRY


@click.command()
@options.as_json
def command(as_json: bool) -> None:
    """List the families and operators, with their ranges, formulas, sources and examples.

    \b
    Example:
      cachesim schemes
    """
    listing = {
        heading: [
            {"name": name, "usage": entry.usage, "summary": entry.summary, "range": entry.rule}
            | {"formulas": entry.formulas, "source": entry.source or None, "example": entry.example}
            for name, entry in sorted(REGISTRY.items())
            if entry.is_family == (heading == "families")
        ]
        for heading in ("families", "operators")
    }
    if as_json:
        say_json(listing)
        return
    for heading, entries in listing.items():
        say(f"{heading.upper()}\n")
        for fields in entries:
            say(f"{fields['usage']}")
            say_fields([("  what", fields["summary"])] + [(f"  {key}", fields[key]) for key in list(fields)[3:]])
            say()
