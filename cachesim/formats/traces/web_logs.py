"""The access logs of web servers, proxies and load balancers. The item is the URL."""

import re
from collections.abc import Iterator

from cachesim.formats.traces.lines import Line
from cachesim.formats.traces.requests import Role
from cachesim.formats.traces.table import Damaged, Grammar, LineQuery, Row, Table, pattern_query

# Each pattern is matched at the start of a line, and must mean the same to Python and to the engine's RE2.
REQUEST = r'(?P<method>[A-Z][A-Z_-]*) +(?P<url>[^" ](?:[^"\\]|\\.)*?)(?: +HTTP/[\d.]+)? *'
_STAMP = r"\[(?P<time>[^\]]+)\]"
_CLIENT = r"(?P<client>[^ ,]+)(?:, ?[^ ,]+)*"  # proxies add themselves after it
_COMMON = rf'{_CLIENT} \S+ (?P<login>\S+) +{_STAMP} "{REQUEST}" (?P<status>\d+|-) (?P<bytes>\d+|-)'
_NARROWER = {
    REQUEST: r'(?P<method>[A-Z]+) (?P<url>[^" \\]+) HTTP/[\d.]+',
    _CLIENT: r"(?P<client>[^ ,]+)",
}
"""These fit nearly all lines, and as they never leave a choice, RE2 matches them five times as fast."""
_FORMATS = {
    "Apache or nginx log": _COMMON,
    "Apache or nginx log with hosts": rf"(?P<host>\S+) {_COMMON}",
    "Apache or nginx log with a prefix": rf'[^"]*? {_COMMON}',
    "Squid log": (
        r"(?P<time>\d+\.\d+) +-?\d+ (?P<client>\S+) \w+/(?P<status>\d+) (?P<bytes>\d+) (?P<method>\S+) (?P<url>\S+)"
    ),
    "Amazon S3 log": (
        rf'\S+ \S+ {_STAMP} (?P<client>\S+)(?: \S+){{4}} "{REQUEST}" (?P<status>\S+) \S+ \S+ (?P<bytes>\d+|-)'
    ),
    "Amazon load balancer log": (
        r"(?:[a-z0-9]+ )?(?P<time>\d+-\d+-\d+T\S+) \S+ (?P<client>\S+):\d+(?: \S+){4} "
        rf'(?P<status>\S+) \S+ \d+ (?P<bytes>\d+) "{REQUEST}"'
    ),
}
_OTHER_FORMATS = {
    "web log with times in brackets": rf'(?:[^"]* )?\[(?P<time>[^\]" ]*[^\]"]{{9}}:\d\d[^\]"]*)\][^"]* "{REQUEST}"',
    "web log": rf'(?:.*? )??"{REQUEST}"',
}
_NO_URL = re.compile(r'[^"]*\] "(?:[^"\\]|\\.)*" \d{3} ')
"""A client that connects and says nothing, or speaks another protocol, leaves such a line."""
_ROLES: dict[Role, str] = {"item": "url", "size": "bytes", "time": "time", "user": "client"}


class WebLog(Grammar):
    def __init__(self, format: str, pattern: str, sample: list[Line]) -> None:
        self._pattern = re.compile(pattern, re.ASCII)
        self._names = list(self._pattern.groupindex)
        rows = [list(match.groups()) for _, line in sample if (match := self._pattern.match(line))]
        known = {role: name for role, name in _ROLES.items() if name in self._names}
        self.table = Table(format, self._names, rows, known)
        self._engine_pattern = _fastest(pattern, sample)

    def rows(self, lines: list[str], first: int, indices: Iterator[int], columns: list[int]) -> Iterator[Row | Damaged]:
        for index in indices:
            line = lines[index]
            if line.startswith("#") or not line.strip():
                continue
            if match := self._pattern.match(line):
                yield Row(first + index, list(match.groups()))
            elif _NO_URL.match(line):
                yield Damaged(first + index, "no URL is asked for", is_usual=True)
            else:
                yield Damaged(first + index, "not a line of this log")

    def queries(self, block: str, columns: list[int]) -> Iterator[LineQuery]:
        pattern = self._engine_pattern
        for column, name in enumerate(self._names):
            pattern = pattern.replace(f"(?P<{name}>", "(" if column in columns else "(?:")
        query = pattern_query(f"^{pattern}", columns)
        yield LineQuery(query.parsed, query.cells, "NOT starts_with(line, '#')")


def _fastest(pattern: str, sample: list[Line]) -> str:
    """The narrower pattern, if it leaves few lines for Python."""
    if "*?" in pattern.replace(REQUEST, ""):
        return pattern  # after a prefix of any length, a narrower pattern could match at another place
    narrower = pattern
    for wide, narrow in _NARROWER.items():
        narrower = narrower.replace(wide, narrow)
    matched = sum(bool(re.match(narrower, line, re.ASCII)) for _, line in sample)
    return narrower if matched >= 0.8 * len(sample) else pattern


def find_web_log(sample: list[Line], has_numbered_columns: bool) -> WebLog | None:
    """The log that these lines are from, if any.

    Of a format that is not known, only the URL and the time can be named. So if the user counts columns, or the first
    line may be a heading, it is better read as a table.
    """
    lines = [line for _, line in sample if not line.startswith("#")]
    requests = [line for line in lines if not _NO_URL.match(line) or re.search(f'"{REQUEST}"', line)]
    for format, pattern in (_FORMATS | _OTHER_FORMATS).items():
        matched = [bool(re.match(pattern, line[:4096], re.ASCII)) for line in requests]
        if 2 * sum(matched) <= len(matched):
            continue
        if format in _FORMATS or (matched[0] and not has_numbered_columns and '", "' not in requests[0]):
            return WebLog(format, pattern, sample)
    return None
