"""Options that say how to read a trace. Their values are the keyword arguments of `read_requests`."""

import click

column = click.option("--column", metavar="NAME", help="The trace's item column, by name or by number from 1.")
separator = click.option(
    "--separator", metavar="TEXT", help="What stands between columns, such as ';', '::' or tab. [default: detected]"
)
size_column = click.option(
    "--size-column", metavar="NAME", help="The column of sizes. [default: one with a name such as size or bytes]"
)
time_column = click.option(
    "--time-column", metavar="NAME", help="The column of times. [default: one with a name such as time]"
)
user_column = click.option(
    "--user-column", metavar="NAME", help="The column of clients; in a web log, client. [default: none is used]"
)
