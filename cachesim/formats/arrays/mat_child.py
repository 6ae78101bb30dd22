"""The child of mat.py: a .mat file on standard input, and on standard output its matrices' names and one as .npy."""

import io
import json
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


def _matrices(data: Any) -> dict[str, Any]:
    """Each matrix's shape. Vectors and numbers count only if there is nothing larger."""
    from scipy.io import whosmat

    listed = whosmat(data, chars_as_strings=False)
    shapes = {name: shape for name, shape, kind in listed if len(shape) == 2 and kind != "struct"}
    matrices = {name: shape for name, shape in shapes.items() if min(shape) > 1}
    vectors = {name: shape for name, shape in shapes.items() if max(shape) > 1}
    return matrices or vectors or shapes


def _load(data: Any, name: str) -> Any:
    from scipy.io import loadmat

    matrix = loadmat(data, variable_names=[name], chars_as_strings=False)[name]
    if hasattr(matrix, "toarray"):  # sparse
        return matrix.toarray()
    if matrix.dtype == object:
        texts = ["".join(cell.ravel()) if cell.dtype.kind == "U" else _cell(cell) for cell in matrix.ravel()]
        return np.array(texts).reshape(matrix.shape)
    return matrix


def _main(most_cells: int, choice: str) -> None:
    import scipy.io  # noqa: F401 (loaded before memory is limited)

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (100 * most_cells + (1 << 30),) * 2)
    data = io.BytesIO(sys.stdin.buffer.read())
    shapes = _matrices(data)
    names = list(shapes)
    if not names:
        _refuse("it holds no matrix; save one with save(name, 'P')")
    result = io.BytesIO()
    result.write(json.dumps(names).encode() + b"\n")
    if choice != "only" or len(names) == 1:
        name = names[0 if choice == "only" else int(choice)]
        if math.prod(shapes[name]) > most_cells:
            _refuse(f"its matrix has over {most_cells} cells, the most that is parsed (1% of --max-memory)")
        np.save(result, _load(data, name), allow_pickle=False)
    sys.stdout.buffer.write(result.getvalue())


if __name__ == "__main__":
    _main(int(sys.argv[1]), sys.argv[2])
