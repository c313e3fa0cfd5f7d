from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._signals import Floats

MAX_TAPS: int

def run(
    stages: list[tuple[int, int, Callable[..., NDArray[Any]] | None]],
    first: NDArray[Any],
    second: NDArray[Any],
    inverse: bool,
) -> tuple[NDArray[Any], NDArray[Any]]: ...
def lifts(transform: int, rounded: bool) -> tuple[list[int], tuple[float, float]]: ...
def lift(transform: int, rounded: bool, index: int, source: Floats, length: int) -> Floats: ...
def filter_periodic(terms: Floats, first: int, x: Floats) -> Floats: ...
def factor(
    polyphase: Sequence[Sequence[tuple[Floats, int]]],
) -> list[tuple[int, int, Floats, int]]: ...
def median_pyramid(
    plane: NDArray[np.float32], levels: int, update: bool, rounded: bool, inverse: bool
) -> None: ...
