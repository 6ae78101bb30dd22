"""The one thing that pyproject.toml cannot say: an optional C extension on the stable ABI."""

import sys

from setuptools import Extension, setup

kernel = Extension(
    "cachesim.xor._kernel",
    sources=["cachesim/xor/kernel.c"],
    depends=["cachesim/xor/loops.h"],
    extra_compile_args=[] if sys.platform == "win32" else ["-O3"],
    py_limited_api=True,
    optional=True,  # with no compiler, the NumPy twin does the work
)
setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
