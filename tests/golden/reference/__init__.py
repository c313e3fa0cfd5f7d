"""A slow decoder that follows docs/format.md and shares only its tables with the library.

It reads undamaged images of the layered scheme with the lifting wavelets, in any basis.
"""

from .layered import decode
from .packets import read_packets

__all__ = ["decode", "read_packets"]
