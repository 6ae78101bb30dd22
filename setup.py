"""The one thing that pyproject.toml cannot say: optional C extensions, on the stable ABI where there is one."""

import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup

STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")  # free-threaded Python has none


def extension(source: Path) -> Extension:
    """cachesim/xor/kernel.c becomes cachesim.xor._kernel."""
    return Extension(
        ".".join([*source.parent.parts, f"_{source.stem}"]),
        sources=[source.as_posix()],
        depends=[header.as_posix() for header in sorted(source.parent.glob("*.h"))],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        extra_compile_args=[] if sys.platform == "win32" else ["-O3"],
        py_limited_api=STABLE_ABI,
        optional=True,  # with no compiler, a twin in Python does the work
    )


setup(
    ext_modules=[extension(source) for source in sorted(Path("cachesim").rglob("*.c"))],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
