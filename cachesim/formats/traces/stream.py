"""The bytes of a file or a pipe, unpacked as they are read. The contents say how they are packed, not the name."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from cachesim.errors import InputError, unreadable
from cachesim.outputs import PathLike
from cachesim.progress import track

START = 1 << 20
"""Bytes that are read ahead, to tell the format. A file that ends within them is small."""
_CHUNK = 1 << 20
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "xz": rb"\xfd7zXZ\x00",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "zip": rb"PK\x03\x04",
}


class Stream:
    """A file that is read once, from its `start`."""

    def __init__(self, path: PathLike, packing: str | None, chunks: Iterator[bytes]) -> None:
        self.path = path
        self.packing = packing
        self._chunks = chunks
        start = bytearray()
        for chunk in chunks:
            start += chunk
            if len(start) > START:
                break
        self.start = bytes(start)
        self.is_small = len(start) <= START

    def chunks(self) -> Iterator[bytes]:
        """All of the bytes, `start` included."""
        yield self.start
        yield from self._chunks


@contextmanager
def open_stream(path: PathLike) -> Iterator[Stream]:
    """ "-" is standard input."""
    with ExitStack() as stack:
        try:
            file: Any = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
            if not hasattr(file, "peek"):
                file = io.BufferedReader(file)
            magic = file.peek(16)
        except OSError as error:
            raise unreadable(error, path) from None
        packing = next((name for name, pattern in _PACKINGS.items() if re.match(pattern, magic)), None)
        chunks = _tracked(path, file, packing)
        stack.callback(chunks.close)
        yield Stream(path, packing, chunks)


def _tracked(path: PathLike, file: Any, packing: str | None) -> Generator[bytes, None, None]:
    """The unpacked chunks, with progress counted in bytes of the file itself."""
    size = Path(path).stat().st_size if path != "-" and file.seekable() else 0
    done = 0
    with track(f"reading {Path(path).name}", size, "B") as advance:
        try:
            for chunk in _unpacked(path, file, packing):
                position = file.tell() if size else done + len(chunk)
                advance(position - done)
                done = position
                yield chunk
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
            if isinstance(error, OSError) and error.errno:
                raise unreadable(error, path) from None
            raise InputError(f"{path} is damaged, and {packing} cannot unpack it: {error}") from None


def _unpacked(path: PathLike, file: Any, packing: str | None) -> Iterator[bytes]:
    match packing:
        case "zstd":
            return _zstd(file)
        case "gzip":
            file = gzip.GzipFile(fileobj=file)
        case "xz":
            file = lzma.LZMAFile(file)  # noqa: SIM115 (it holds nothing but the file, which its opener closes)
        case "bzip2":
            file = bz2.BZ2File(file)
        case "zip":
            file = _only_member(path, zipfile.ZipFile(file))
    return iter(partial(file.read, _CHUNK), b"")


def _only_member(path: PathLike, archive: zipfile.ZipFile) -> Any:
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{path} is a spreadsheet or a document; save its table as CSV")
    if len(names) != 1:
        raise InputError(f"{path} is a zip archive of {len(names)} files; unpack it, and give one")
    return archive.open(names[0])


def _zstd(file: Any) -> Iterator[bytes]:
    """Frame by frame, because the library's own reader takes a file that is cut short for a whole one."""
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)  # for files made with --long
    frame = decompressor.decompressobj()
    try:
        while data := file.read(1 << 13):  # little at a time, since it may grow thirty-thousandfold
            while data:
                if frame.eof:
                    frame = decompressor.decompressobj()
                yield frame.decompress(data)
                data = frame.unused_data if frame.eof else b""
    except zstandard.ZstdError as error:
        raise EOFError(str(error)) from None
    if not frame.eof:
        raise EOFError("it ends in the middle of a frame")
