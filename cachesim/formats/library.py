"""A library from folders that also hold what cachesim wrote."""

import re
from collections.abc import Iterable
from pathlib import Path

from cachesim.formats.container import is_container
from cachesim.outputs import PathLike
from cachesim.system.library.files import Library, from_paths


def read_library(paths: PathLike | Iterable[PathLike], outputs: Iterable[PathLike] = ()) -> Library:
    """The library that the command line reads from these paths.

    Unlike `Library.from_paths`, it leaves out, with a note, the caches and broadcasts that it finds in a
    folder. Otherwise writing one there would renumber the files.

    Args:
        paths: One file or folder, or several.
        outputs: Results files, pictures or `run` folders that are to be written, and so are left out too.
    """
    targets = {Path(path).resolve() for path in outputs}
    target_names = {target.name for target in targets}

    def why_left_out(path: Path) -> str | None:
        if is_container(path) or re.fullmatch(r"\.cachesim-\w+\.part", path.name):
            return "written by cachesim"
        is_user_folder = re.fullmatch(r"user-\d+", path.name) and path.is_dir() and path.parent.resolve() in targets
        is_target = path.name in target_names and path.is_file() and path.resolve() in targets
        return "this command's output" if is_user_folder or is_target else None

    return from_paths(paths, why_left_out)
