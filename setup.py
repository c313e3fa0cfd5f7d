"""Builds the C core once, as a static library, and links each Cython module against it."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

INCLUDE = ["csrc", "csrc/include"]
FLAGS = ["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-fvisibility=hidden", "-pthread"]
SOURCES = sorted(str(path) for path in Path("csrc").glob("*/*.c"))

setup(
    libraries=[("mdcodec", {"sources": SOURCES, "include_dirs": INCLUDE, "cflags": FLAGS})],
    ext_modules=cythonize(
        [
            Extension(
                ".".join(path.with_suffix("").parts),
                [str(path)],
                include_dirs=INCLUDE,
                extra_compile_args=["-O1", "-g0"],
                extra_link_args=["-pthread"],
                libraries=["m"],
                depends=SOURCES,
            )
            for path in sorted(Path("mdcodec").rglob("*.pyx"))
        ],
        build_dir="build",
    ),
)
