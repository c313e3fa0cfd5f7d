"""A multiple-description image codec.

`encode` turns a picture into descriptions. `decode` turns any non-empty subset of them, in any
order, into the whole picture, which improves as more arrive.
"""

import os as _os

from mdcodec import _core
from mdcodec._decode import Info, decode, inspect
from mdcodec._encode import encode
from mdcodec._errors import DecodeError
from mdcodec._metadata import Metadata
from mdcodec._receiver import Counts, Receiver

__all__ = [
    "Counts",
    "DecodeError",
    "Info",
    "Metadata",
    "Receiver",
    "decode",
    "encode",
    "get_include",
    "get_library",
    "inspect",
    "register_pillow",
]
__version__ = _core.VERSION


def get_include() -> str:
    """The folder that holds mdcodec.h, for an extension's `include_dirs`."""
    return _os.path.join(_os.path.dirname(__file__), "include")


def get_library() -> str:
    """The path of the static C library, for an extension's `extra_objects`."""
    return _os.path.join(_os.path.dirname(__file__), "lib", "libmdcodec.a")


def register_pillow() -> None:
    """Let Pillow open and save .mdc files. `Image.save` takes the keywords of `encode`."""
    from mdcodec import _pillow

    _pillow.register()
