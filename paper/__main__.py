"""Write docs/paper.md and its figures."""

from pathlib import Path

from cachesim.formats.tables import as_markdown
from paper import figures, standing, tables

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"


def main() -> None:
    figures.draw_7843(DOCS / "images")
    figures.draw_file_sizes(DOCS / "images")
    page = (
        (HERE / "page.md")
        .read_text()
        .format(
            table_1=tables.table_1(),
            scheme_a=tables.comparison(tables.SCHEME_A),
            scheme_b=tables.comparison(tables.SCHEME_B),
            file_sizes=as_markdown(figures.file_size_table()),
            round_requests=standing.round_requests(),
            own_ground=standing.own_ground(),
        )
    )
    (DOCS / "paper.md").write_text(page)


if __name__ == "__main__":
    main()
