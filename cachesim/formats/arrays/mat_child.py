"""The child of mat.py: a .mat file on standard input, and its one matrix as .npy on standard output."""

import io
import math
import sys
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np


def _refuse(message: str) -> NoReturn:
    sys.stdout.buffer.write(message.encode(errors="replace"))
    sys.exit(3)


def _cell(value: Any) -> str:
    """An entry of a cell array: text, a number, a vector or nothing."""
    parts = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in np.ravel(value).tolist()]
    return f"({','.join(parts)})" if len(parts) > 1 else "".join(parts)


def _main(most_cells: int) -> None:
    from scipy.io import loadmat, whosmat

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (100 * most_cells + (1 << 30),) * 2)
    data: Any = io.BytesIO(sys.stdin.buffer.read())
    listed = [entry for entry in whosmat(data) if len(entry[1]) == 2 and entry[2] != "struct"]
    shapes = {name: shape for name, shape, _ in listed}
    names = [n for n in shapes if min(shapes[n]) > 1] or [n for n in shapes if max(shapes[n]) > 1] or list(shapes)
    if len(names) != 1:
        _refuse(f"it must hold one matrix, and holds {', '.join(names[:9]) or 'none'}; save(name, 'P') keeps one")
    if math.prod(shapes[names[0]]) > most_cells:
        _refuse(f"its matrix has over {most_cells} cells, the most that is parsed (1% of --max-memory)")
    matrix = loadmat(data, variable_names=names, chars_as_strings=False)[names[0]]
    if hasattr(matrix, "toarray"):  # sparse
        matrix = matrix.toarray()
    if matrix.dtype == object:
        texts = ["".join(cell.ravel()) if cell.dtype.kind == "U" else _cell(cell) for cell in matrix.ravel()]
        matrix = np.array(texts).reshape(matrix.shape)
    result = io.BytesIO()
    np.save(result, matrix, allow_pickle=False)
    sys.stdout.buffer.write(result.getvalue())


if __name__ == "__main__":
    _main(int(sys.argv[1]))
