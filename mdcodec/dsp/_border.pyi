from collections.abc import Sequence
from typing import TypeAlias

from ._signals import Floats

_Bank: TypeAlias = tuple[Floats, Floats, int]
_Blocks: TypeAlias = Sequence[tuple[_Bank, int]]
_Ends: TypeAlias = tuple[int, int]

MAX_TAPS: int
MAX_LEVELS: int

def daubechies(order: int, length: int) -> tuple[Floats, int, _Ends]: ...
def analyse(blocks: _Blocks, extension: _Ends, x: Floats) -> Floats: ...
def synthesise_switched(blocks: _Blocks, extension: _Ends, bands: Floats) -> Floats: ...
def synthesise(
    bank: _Bank, extension: _Ends, bands: Floats
) -> tuple[Floats, list[tuple[int, int]], Floats]: ...
def plan(taps: int, length: int, levels: int) -> tuple[int, slice, slice]: ...
def fill_true_bands(bank: _Bank, x: Floats, splits: Sequence[Floats], recover: bool) -> None: ...
