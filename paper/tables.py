"""Table I and the two comparison tables, with the load measured on bytes wherever the array can be built."""

from collections.abc import Callable, Iterator

import cachesim as cs
from cachesim.formats.tables import as_markdown
from cachesim.schemes.registry import REGISTRY
from cachesim.units import show_count, show_ratio

TABLE_I = (
    "mn grouping partition partition_high hypergraph hypergraph_high flexible flexible_hypergraph linear_code "
    "linear_code_high subset orthogonal scheme_a scheme_b scheme_c"
)
MAX_CELLS = 10**8

Comparison = Callable[[int], list[cs.Scheme]]


def _a_56(u: int) -> list[cs.Scheme]:
    return [
        cs.scheme_a(8, 3, 2, u),
        cs.share(cs.grouping(8, 7 * u, 3 * u), cs.grouping(8, 7 * u, 4 * u), "13/28"),
        cs.flexible(28, 13, 2 * u - 1),
        cs.share(cs.linear_code(4, 14 * u - 1, 14 * u), cs.linear_code(2, 28 * u - 1, 28 * u), "13/28"),
    ]


def _a_165(u: int) -> list[cs.Scheme]:
    return [
        cs.scheme_a(11, 2, 1, u),
        cs.share(cs.grouping(15, 11 * u, 6 * u), cs.grouping(15, 11 * u, 7 * u), "31/55"),
        cs.flexible(55, 31, 3 * u - 1),
        cs.share(cs.linear_code(3, 55 * u - 1, 55 * u), cs.linear_code_high(3, 54 * u - 1, 55 * u), "31/55"),
    ]


def _b_24(u: int) -> list[cs.Scheme]:
    return [
        cs.scheme_b(6, u),
        cs.grouping(3, 8 * u, 6 * u),
        cs.flexible(4, 3, 6 * u - 1),
        cs.linear_code_high(3, 6 * u - 1, 8 * u),
    ]


def _b_32(u: int) -> list[cs.Scheme]:
    return [
        cs.scheme_b(7, u),
        cs.share(cs.grouping(4, 8 * u, 6 * u), cs.grouping(4, 8 * u, 7 * u), "25/32"),
        cs.flexible(32, 25, u - 1),
        cs.linear_code_high(4, 7 * u - 1, 8 * u),
    ]


SCHEME_A, SCHEME_B = (_a_56, _a_165), (_b_24, _b_32)


def measured(scheme: cs.Scheme) -> str:
    """The load of a run on files that are cut with no remainder."""
    size = scheme.array_rows
    if scheme.cell_count > MAX_CELLS or size * scheme.K > 1 << 30:
        return "too large"
    report = cs.run(scheme, cs.Library.random(scheme.K, size), caches="shared")
    return show_ratio(report.measured_load) if report.ok else "FAILED"


def _F(scheme: cs.Scheme) -> str:
    return show_count(scheme.F, in_full_below=10**7)


def table_1() -> str:
    rows = [("formulas", "example", "K", "M/N", "F", "load", "measured")]
    for name in TABLE_I.split():
        entry = REGISTRY[name]
        scheme = cs.read_scheme(entry.example)
        figures = str(scheme.K), str(scheme.memory_ratio), _F(scheme), str(scheme.load), measured(scheme)
        rows.append((entry.formulas, f"`{entry.example}`", *figures))
    return as_markdown(rows)


def comparison(blocks: tuple[Comparison, ...]) -> str:
    def rows() -> Iterator[tuple[str, ...]]:
        yield "K", "M/N", "scheme at u = 2", "load", "measured", "F", "load at u = 100", "F at u = 100"
        for block in blocks:
            for small, large in zip(block(2), block(100), strict=True):
                now = f"`{small.expression}`", show_ratio(small.load), measured(small), _F(small)
                yield f"{small.K // 2}u", str(small.memory_ratio), *now, f"{float(large.load):.4g}", _F(large)

    return as_markdown(list(rows()))
