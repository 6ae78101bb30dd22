"""The results CSV: one row a trial, appended as trials end, so that a rerun finishes what is missing."""

import csv
import sys
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from cachesim.errors import InputError
from cachesim.experiments.trials import FAILED, OUTCOME, Series, loads_of
from cachesim.formats.tables import as_csv
from cachesim.indexing import Ints
from cachesim.outputs import PathLike
from cachesim.system.layout import IDLE

COLUMNS = ("scheme", "model", "users", "files", "seed", "prune", "trial", "load", *OUTCOME, "demand", "settings")
_HEADER = (",".join(COLUMNS) + "\n").encode()
_TRIAL, _OUTCOME = COLUMNS.index("trial"), COLUMNS.index(OUTCOME[0])


class ResultsFile:
    def __init__(self, file: IO[bytes], path: PathLike, series: Sequence[Series]) -> None:
        self._file, self._path = file, path
        self._rows = {one.key: array("q") for one in series}
        file.seek(0)
        first = file.readline(1000)
        whole = self._read(len(first)) if first.removeprefix(b"\xef\xbb\xbf").replace(b"\r", b"") == _HEADER else 0
        if not whole and not _HEADER.startswith(first):
            raise InputError(f"{path} is not a results file of `simulate`, and is left as it is; choose another --out")
        file.truncate(whole)  # a row that was cut off is run again
        if not whole:
            self._write(_HEADER)

    def _read(self, whole: int) -> int:
        """Take in the complete rows, and return where they end."""
        for number, line in enumerate(self._file, 2):
            if not line.endswith(b"\n"):
                break
            whole += len(line)
            if not line.strip():
                continue
            try:
                # Only the first two cells can hold a comma, and the demand may be longer than csv allows.
                cells = ["", "", *line.decode().strip().rsplit(",", len(COLUMNS) - 2)[1:]]
                numbers = [int(cell or 0) for cell in (cells[_TRIAL], *cells[_OUTCOME : _OUTCOME + len(OUTCOME)])]
                if len(cells) != len(COLUMNS) or not 0 <= min(numbers) <= max(numbers) < 1 << 62:
                    raise ValueError
            except (ValueError, IndexError):
                raise InputError(
                    f"{self._path}, line {number} is not a row of results; the file is left as it is"
                ) from None
            if cells[-1] not in self._rows:
                scheme, model, users, files, seed, prune = next(csv.reader([line.decode()[:100_000]]))[:6]
                raise InputError(
                    f"{self._path} was made with other settings, and is left as it is: line {number} has {scheme}, "
                    f"{model}, {users} users, {files} files, seed {seed}, prune {prune} (the library's bytes and "
                    "--count-only count too); choose another --out"
                )
            self._rows[cells[-1]].extend(numbers)
        return whole

    def done(self, series: Series) -> tuple[Ints, Ints]:
        """The trials (from 0) that the file held when it was opened, and their outcomes."""
        rows = np.frombuffer(self._rows.pop(series.key), np.int64).reshape(-1, 1 + len(OUTCOME))
        return rows[:, 0] - 1, rows[:, 1:]

    def append(self, series: Series, trials: range, outcomes: Ints) -> None:
        scheme = series.scheme
        settings = (scheme.expression, series.model.name, scheme.K, len(series.library), series.seed, series.prune)
        start = as_csv([[str(setting) for setting in settings]]).rstrip("\n").replace("%", "%%")
        counts = ",".join(["%d"] * FAILED)
        failed = "%.0s" if series.count_only else "%d"  # nothing was decoded, so nothing is claimed
        demand = " ".join(["%s"] * scheme.K)
        row = f"{start},%d,%r,{counts},{failed},{demand},{series.key}\n"

        demands = series.model.draw(trials, series.seed)
        cells = np.hstack([outcomes, demands + 1])
        if series.model.has_idle_users:
            cells = cells.astype(object)
            cells[:, len(OUTCOME) :][demands == IDLE] = "-"
        rows = zip(trials, loads_of(outcomes).tolist(), cells.tolist(), strict=True)
        self._write("".join([row % (trial + 1, load, *rest) for trial, load, rest in rows]).encode())

    def _write(self, data: bytes) -> None:
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            error.filename = str(self._path)
            raise


@contextmanager
def open_results(path: PathLike, series: Sequence[Series]) -> Iterator[ResultsFile]:
    """Open or start the file. One that holds anything else is refused, and left as it is."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"results need a regular file, which {path} is not")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another run is writing {path}") from None
            except OSError:
                pass  # some network file systems have no locks
        yield ResultsFile(file, path, series)
