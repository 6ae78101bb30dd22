"""Files that appear whole or not at all."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from cachesim.errors import InputError
from cachesim.units import show_size

PathLike = str | os.PathLike[str]


class Outputs:
    """Files that are written under temporary names, and renamed together if the `with` block ends well."""

    def __init__(self) -> None:
        self._written: list[tuple[Path, Path]] = []
        self._folders: list[Path] = []

    def __enter__(self) -> "Outputs":
        return self

    @contextmanager
    def open(self, path: PathLike) -> Iterator[IO[bytes]]:
        target = Path(path)
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        try:
            if target.exists() and not target.is_file():
                yield from _through_device(target)
                return
            target = Path(os.path.realpath(target))
            self._folders += reversed([folder for folder in target.parents if not folder.exists()])
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary = target.with_name(f".cachesim-{os.urandom(6).hex()}.part")
            self._written.append((temporary, target))
            with temporary.open("xb") as file:
                yield file
        except OSError as error:
            if error.filename is None or str(error.filename).endswith(".part"):
                error.filename = os.fspath(path)
            raise

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                for temporary, target in self._written:
                    temporary.replace(target)
        finally:
            for temporary, _target in self._written:
                with suppress(OSError):
                    temporary.unlink()
            for folder in reversed(self._folders):
                with suppress(OSError):  # only those left empty go
                    folder.rmdir()


def _through_device(device: Path) -> Iterator[IO[bytes]]:
    """A pipe or a device cannot be renamed over, so it gets the bytes once they are all there."""
    import tempfile

    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        with device.open("wb") as sink:
            shutil.copyfileobj(spool, sink)


@contextmanager
def output(path: PathLike) -> Iterator[IO[bytes]]:
    """One file of `Outputs`."""
    with Outputs() as outputs, outputs.open(path) as file:
        yield file


def check_space(path: PathLike, size: int) -> None:
    """Fail before writing, if the disk that holds `path` has no room for `size` bytes."""
    where = Path(path).absolute()
    if where.exists() and not where.is_dir() and not where.is_file():
        return
    free = shutil.disk_usage(next(folder for folder in (where, *where.parents) if folder.is_dir())).free
    if free < size:
        message = f"not enough space: {show_size(size)} needed, {show_size(free)} free"
        raise OSError(errno.ENOSPC, message, os.fspath(path))
