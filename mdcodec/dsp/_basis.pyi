from typing import TypeAlias

from ._signals import Floats

_Library: TypeAlias = tuple[int, int, int, int]

MAX_DEPTH: int

def search(
    library: _Library, x: Floats, rate: int, step: float, slope: float, tree_slope: float
) -> tuple[bytes, int, bytes, float]: ...
def transform(library: _Library, tree: bytes, x: Floats, inverse: bool) -> None: ...
