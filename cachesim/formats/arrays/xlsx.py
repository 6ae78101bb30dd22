"""Excel's .xlsx files."""

import io
import warnings
import zipfile
from collections.abc import Iterator

from cachesim.errors import InputError
from cachesim.formats.arrays.table import Row
from cachesim.formats.text import largest_input, plain_spaces, too_large

MAGIC = b"PK\x03\x04"


def read_xlsx(data: bytes) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > largest_input():
                raise too_large("the unpacked workbook")
        with warnings.catch_warnings(action="ignore"):
            sheets = dict(_sheets(data))
    except InputError:
        raise
    except Exception:  # openpyxl lets out the errors of zip, XML and its own parsers alike
        raise InputError("it is a zip archive, but not an .xlsx workbook that can be read") from None
    tables = [name for name, rows in sheets.items() if len(rows) > 1 and len(rows[0].cells) > 1] or list(sheets)
    if len(tables) != 1:
        raise InputError(f"one sheet must hold a table, and these do: {', '.join(tables) or 'none'}")
    return sheets[tables[0]]


def _sheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    from openpyxl import load_workbook

    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=flag) for flag in (True, False))
    for pair in zip(values.worksheets, formulas.worksheets, strict=True):
        for sheet in pair:
            sheet.reset_dimensions()  # the size that a sheet states is often wrong
        rows, width = list[Row](), 0
        for number, (shown, typed) in enumerate(zip(*(sheet.values for sheet in pair), strict=True), 1):
            # A formula that was never calculated has no value. It must not pass for an empty cell.
            cells = [formula if value is None else value for value, formula in zip(shown, typed, strict=True)]
            width = max(width, len(cells))
            if number * max(width, 64) > max(largest_input() // 8, 1 << 20):
                raise too_large("the sheet")
            texts = ["" if cell is None else plain_spaces(str(cell)).strip() for cell in cells]
            if rows or any(texts):
                rows.append(Row(number, texts))
        while rows and not any(rows[-1].cells):
            rows.pop()
        if rows and pair[0].sheet_state == "visible":
            yield pair[0].title, [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
