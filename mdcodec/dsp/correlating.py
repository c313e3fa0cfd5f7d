"""Two critically sampled channels, correlated so that either gives an estimate of the other.

The source is given as two decorrelated components, a strong one x1 and a weak one x2, each split
into the same number of equally wide frequency bands. Arrays have the band as their first axis.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdcodec.dsp import _frames
from mdcodec.dsp._signals import Floats, bounded, floats

__all__ = ["CorrelatingPair", "water_fill"]

_MOST_REDUNDANCY = 16
_EXACT_BELOW = 2**23


def _variances(strong: ArrayLike, weak: ArrayLike) -> tuple[Floats, Floats]:
    first, second = floats("strong", strong), floats("weak", weak)
    if first.ndim != 1 or first.shape != second.shape:
        raise ValueError(
            f"strong and weak must hold a variance for each band, not {first.shape} and "
            f"{second.shape}"
        )
    if not ((second > 0) & (first >= second)).all():
        raise ValueError("variances must be above 0, and strong at least weak in every band")
    return first, second


def _redundancy(redundancy: ArrayLike) -> Floats:
    rho = floats("redundancy", np.expand_dims(redundancy, 0))[0, ...]
    if rho.min() < 0 or rho.max() > _MOST_REDUNDANCY:
        raise ValueError(f"redundancy must be from 0 to {_MOST_REDUNDANCY} bits a sample")
    return rho


def water_fill(strong: ArrayLike, weak: ArrayLike, redundancy: float) -> Floats:
    """Each band's redundancy, in bits a sample, for the least side distortion at the given mean.

    `strong` and `weak` are the components' variances in each band. This is reverse water-filling
    in its exact form, which holds at low redundancy too.

    >>> water_fill([257, 17, 2], [1, 1, 1], 3).round(2).tolist()
    [4.0, 3.0, 2.0]
    """
    first, second = _variances(strong, weak)
    mean = _redundancy(redundancy)
    if mean.ndim:
        raise ValueError("redundancy must be one number, the mean over the bands")
    delta = first - second
    if mean == 0 or not delta.any():
        return np.full(len(delta), mean)
    delta /= delta.max()
    low, high = -500.0, 100.0  # log2 of the water's level
    for _ in range(64):
        level = (low + high) / 2
        rho: Floats = np.log2(1 / _frames.water_fill(delta, 2**level)) / 4
        low, high = (level, high) if rho.mean() > mean else (low, level)
    return rho


class CorrelatingPair:
    """The transform T = [[a, 1/(2a)], [-a, 1/(2a)]] in each band, with Theorem 1's a.

    `strong` and `weak` are the components' variances in each band, in squared quantiser steps.
    `redundancy`, in bits a sample, is one number for all bands or what `water_fill` gives. The
    attribute `a` holds each band's a, and `side_distortion` the mean squared error a sample that
    theory gives for `estimate`, apart from the quantiser's.

    >>> pair = CorrelatingPair([900], [9], 1.0)
    >>> round(pair.side_distortion, 1)
    11.6
    >>> y1, y2 = pair.forward([[40, -25]], [[1, 3]])
    >>> [x.tolist() for x in pair.inverse(y1, y2)]
    [[[40, -25]], [[1, 3]]]
    >>> pair.estimate(y2, side=1)[0].round().tolist()
    [[38.0, -28.0]]
    """

    def __init__(self, strong: ArrayLike, weak: ArrayLike, redundancy: ArrayLike) -> None:
        first, second = _variances(strong, weak)
        rho = _redundancy(redundancy)
        if rho.shape not in ((), first.shape):
            raise ValueError(f"redundancy must be one number or {len(first)}, not {rho.shape}")
        u = np.broadcast_to(2 ** (-4 * rho), first.shape)
        self._share = (1 + np.sqrt(1 - u)) / 2
        self.a: Floats = np.array(list(map(_frames.correlating_gain, first, second, u)))
        self.side_distortion = float(np.mean(first - (first - second) * self._share) / 2)

    def forward(self, x1: ArrayLike, x2: ArrayLike) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The two descriptions of quantised components. Integer lifting adds no error of its own."""
        return self._lift(x1, x2, inverse=False)

    def inverse(self, y1: ArrayLike, y2: ArrayLike) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Exactly the components that `forward` was given."""
        return self._lift(y1, y2, inverse=True)

    def estimate(self, y: ArrayLike, side: int) -> tuple[Floats, Floats]:
        """The linear estimates of x1 and x2 from description `side`, 0 or 1, alone."""
        values = self._banded("y", y)
        which = bounded("side", side, 0, 1)
        gains = [_frames.estimator(*band, which) for band in zip(self.a, self._share, strict=True)]
        strong, weak = np.transpose(gains)
        return (values.T * strong).T, (values.T * weak).T

    def _banded(self, name: str, values: ArrayLike) -> Floats:
        array = floats(name, values)
        if array.shape[:1] != self.a.shape:
            raise ValueError(f"{name} must have {len(self.a)} bands as its first axis")
        return array

    def _lift(
        self, one: ArrayLike, other: ArrayLike, inverse: bool
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        first, second = self._banded("each array", one), self._banded("each array", other)
        if first.shape != second.shape or (first % 1).any() or (second % 1).any():
            raise ValueError("the two arrays must have one shape and hold integers; quantise first")
        left, right = (array.reshape(len(self.a), -1) for array in (first, second))
        # No lifting step, in either direction, may leave single precision's exact integers.
        a = self.a[:, np.newaxis]
        weak = (left + right) * a if inverse else right
        strong = (left - right) / (2 * a) if inverse else left
        middle = strong + weak * (1 - 0.5 / a) / a
        steps = np.abs([left, right, weak, strong, middle, a * middle, weak / a])
        if (steps.max(axis=0) + (2 + a + 1 / a) ** 2).max() >= _EXACT_BELOW:
            raise ValueError("the values are too large for exact lifting; use a coarser quantiser")
        out = left.astype(np.float32), right.astype(np.float32)
        _frames.correlate(self.a.astype(np.float32), *out, inverse)
        return (
            out[0].astype(np.int32).reshape(first.shape),
            out[1].astype(np.int32).reshape(first.shape),
        )
