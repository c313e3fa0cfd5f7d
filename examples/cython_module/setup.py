"""Build with: python setup.py build_ext --inplace"""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import mdcodec

extension = Extension(
    "frames",
    ["frames.pyx"],
    include_dirs=[mdcodec.get_include()],
    extra_objects=[mdcodec.get_library()],
    extra_link_args=["-pthread", "-lm"],
)
# Cython finds the .pxd by itself, except in an editable install.
setup(ext_modules=cythonize([extension], include_path=[str(Path(mdcodec.__file__).parents[1])]))
