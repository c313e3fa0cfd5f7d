"""Two-channel filter banks, linear or not, as cascades of stages that undo themselves.

The stages are those of Florêncio and Schafer, "Perfect reconstructing nonlinear filter banks".
Channel 0 starts as a signal's even samples and channel 1 as its odd ones, along the last axis.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _cascade
from ._signals import WAVELETS, Floats, bounded, floats, interleave, lines, position, real

__all__ = ["Cascade", "MedianPyramid", "TypeI", "TypeII", "TypeIII"]

_Array = NDArray[Any]
_Function = Callable[[_Array], ArrayLike]
_Step = tuple[int, int, Callable[..., _Array] | None]  # as in mdc_stage


def _check_stage(target: int, *functions: _Function) -> None:
    bounded("target", target, 0, 1)
    if not all(map(callable, functions)):
        raise TypeError("a stage's functions must be callable")


def _call(function: _Function, channel: _Array) -> _Array:
    result = real("a stage's result", function(channel.copy()))
    if result.shape != channel.shape:
        raise ValueError(f"a stage turned shape {channel.shape} into {result.shape}")
    return result


@dataclass(frozen=True)
class TypeI:
    """Adds any function of the other channel to channel `target`.

    The function returns an array of its argument's shape. Where the channels' lengths differ, the
    result is cut, or its last sample repeated. Integer results keep integers exact.
    """

    function: _Function
    target: int = 1

    def __post_init__(self) -> None:
        _check_stage(self.target, self.function)

    def _add(self, target: _Array, source: _Array, sign: int) -> _Array:
        length = target.shape[-1]
        if isinstance(self.function, _Lift):
            increment = self.function(source, length)
        else:
            increment = _call(self.function, source).take(np.arange(length), axis=-1, mode="clip")
        return np.asarray(target + sign * increment)

    def _step(self) -> _Step:
        return 0, self.target, self._add


@dataclass(frozen=True)
class TypeII:
    """Replaces channel `target` by an invertible function of itself."""

    function: _Function
    inverse: _Function
    target: int = 1

    def __post_init__(self) -> None:
        _check_stage(self.target, self.function, self.inverse)

    def _map(self, target: _Array, inverse: bool) -> _Array:
        return _call(self.inverse if inverse else self.function, target)

    def _step(self) -> _Step:
        return 1, self.target, self._map


@dataclass(frozen=True)
class TypeIII:
    """Swaps the channels."""

    def _step(self) -> _Step:
        return 2, 0, None


@dataclass(frozen=True)
class _Lift:
    """A stage of one of the codec's wavelets. Its mirrored border depends on both lengths."""

    transform: int
    exact: bool
    index: int
    target: int

    def __call__(self, source: _Array, length: int | None = None) -> _Array:
        own = source.shape[-1]
        length = own if length is None else length
        if (own - length if self.target else length - own) not in (0, 1):
            raise ValueError("a wavelet needs channel 0 as long as channel 1, or longer by one")
        out = _cascade.lift(self.transform, self.exact, self.index, lines(source), length)
        return out.reshape(*source.shape[:-1], length).astype(np.int64 if self.exact else float)


@dataclass(frozen=True)
class _Filter:
    """y[k] = the sum over t of terms[t] * x[k + first + t], with x periodic."""

    terms: tuple[float, ...]
    first: int

    def __call__(self, x: _Array) -> Floats:
        return _cascade.filter_periodic(np.array(self.terms), self.first, lines(x)).reshape(x.shape)


def _polyphase(name: str, values: ArrayLike, centre: int) -> list[tuple[Floats, int]]:
    taps = floats(name, values)[::-1]
    if taps.ndim != 1 or len(taps) > _cascade.MAX_TAPS:
        raise ValueError(f"{name} must be one-dimensional, with at most {_cascade.MAX_TAPS} taps")
    first = centre * (len(taps) % 2) + len(taps) // 2 - (len(taps) - 1)
    return [(taps[(phase - first) % 2 :: 2], (first + 1 - phase) // 2) for phase in (0, 1)]


class Cascade:
    """Stages run one after another. The inverse undoes each, in reverse order.

    The paper's Example 2:

    >>> bank = Cascade([
    ...     TypeI(np.square, target=1),
    ...     TypeI(lambda x: -np.log(x), target=0),
    ...     TypeII(np.sqrt, np.square, target=1),
    ... ])
    >>> y0, y1 = bank.analyse([3.0, 7.0, 1.0, 8.0])
    >>> y1
    array([4., 3.])
    >>> bank.synthesise(y0, y1)
    array([3., 7., 1., 8.])
    """

    def __init__(self, stages: Iterable[TypeI | TypeII | TypeIII]) -> None:
        self.stages = tuple(stages)
        if not all(isinstance(stage, TypeI | TypeII | TypeIII) for stage in self.stages):
            raise TypeError("each stage must be a TypeI, a TypeII or a TypeIII")

    @classmethod
    def wavelet(cls, name: str, *, exact: bool = False) -> "Cascade":
        """The codec's "cdf97", "cdf53" or "haar". With `exact`, integers map to integers.

        >>> Cascade.wavelet("cdf53", exact=True).analyse([10, 12, 14, 20, 18])
        (array([10, 15, 20]), array([0, 4]))
        """
        transform = position("name", name, WAVELETS[:3]) + 1
        targets, gains = _cascade.lifts(transform, exact)
        lifts = [TypeI(_Lift(transform, exact, i, to), to) for i, to in enumerate(targets)]
        scales = [
            TypeII(partial(np.multiply, gain), partial(np.multiply, 1 / gain), band)
            for band, gain in enumerate(gains)
        ]
        return cls(lifts if exact else [*lifts, *scales])

    @classmethod
    def from_filters(cls, low: ArrayLike, high: ArrayLike) -> "Cascade":
        """Factors a linear analysis bank into stages, for periodic signals of even length.

        A filter h of even length L gives the sum over j of h[j] * x[2k + L/2 - j], as in
        PyWavelets' "periodization" mode. One of odd length is centred on x[2k] if it is `low`, and
        on x[2k + 1] if it is `high`. The bank must have an FIR inverse.

        >>> bank = Cascade.from_filters([-1/8, 1/4, 3/4, 1/4, -1/8], [-1/2, 1, -1/2])
        >>> [stage.function.terms for stage in bank.stages]
        [(-0.5, -0.5), (0.25, 0.25), (1.0,), (1.0,)]
        """
        found = _cascade.factor([_polyphase("low", low, 0), _polyphase("high", high, 1)])
        if not found:
            raise ValueError("the bank has no FIR inverse, or its taps are given too coarsely")
        stages: list[TypeI | TypeII | TypeIII] = []
        for kind, target, terms, first in found:
            function = _Filter(tuple(terms.tolist()), first)
            if kind == 0:
                stages.append(TypeI(function, target))
            elif kind == 1:
                stages.append(TypeII(function, _Filter((1 / function.terms[0],), -first), target))
            else:
                stages.append(TypeIII())
        return cls(stages)

    def forward(self, x0: ArrayLike, x1: ArrayLike) -> tuple[_Array, _Array]:
        """Runs the stages on any two channels, such as a picture's two quincunx lattices."""
        return self._run(x0, x1, False)

    def inverse(self, y0: ArrayLike, y1: ArrayLike) -> tuple[_Array, _Array]:
        """Undoes `forward`."""
        return self._run(y0, y1, True)

    def analyse(self, x: ArrayLike) -> tuple[_Array, _Array]:
        """Runs the stages on the even and the odd samples of x, of which there are two or more."""
        signal = real("x", x)
        if signal.shape[-1] < 2:
            raise ValueError("x must have at least two samples")
        return self.forward(signal[..., 0::2], signal[..., 1::2])

    def synthesise(self, y0: ArrayLike, y1: ArrayLike) -> _Array:
        """Undoes `analyse`."""
        return interleave(*self.inverse(y0, y1))

    def _run(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[_Array, _Array]:
        a, b = real("a channel", first), real("a channel", second)
        if a.shape[:-1] != b.shape[:-1]:
            raise ValueError("the channels differ in an axis other than the last")
        return _cascade.run([stage._step() for stage in self.stages], a, b, inverse)


@dataclass(frozen=True)
class MedianPyramid:
    """The quincunx median pyramid of the paper's Example 3, on a two-dimensional array.

    A quincunx step predicts half of the samples by the median of their four neighbours. With
    `update`, its second stage adds half the median of the four nearest residuals to each of the
    rest. Two steps make a level, which leaves its low band in the top left quarter. The arithmetic
    is the codec's, in single precision; with `exact`, 16-bit integers come back unchanged.

    An isolated spot becomes one coefficient, and leaves no ringing:

    >>> image = np.full((6, 6), 5)
    >>> image[3, 2] = 9
    >>> MedianPyramid(levels=1, exact=True).analyse(image)
    array([[5, 5, 5, 0, 0, 0],
           [5, 5, 5, 0, 0, 0],
           [5, 5, 5, 0, 0, 0],
           [0, 0, 0, 0, 0, 0],
           [0, 4, 0, 0, 0, 0],
           [0, 0, 0, 0, 0, 0]])
    """

    levels: int
    update: bool = True
    exact: bool = False

    def __post_init__(self) -> None:
        bounded("levels", self.levels, 1, 31)

    def analyse(self, image: ArrayLike) -> _Array:
        """The subbands, in an array of the same shape."""
        return self._run(real("image", image), 2**16, False)

    def synthesise(self, subbands: ArrayLike) -> _Array:
        """Undoes `analyse`."""
        return self._run(real("subbands", subbands), 2**21, True)

    def _run(self, array: _Array, limit: int, inverse: bool) -> _Array:
        if array.ndim != 2 or max(array.shape) >= 2**31:
            raise ValueError(f"the pyramid needs a two-dimensional array, not shape {array.shape}")
        if self.exact and (array.dtype.kind != "i" or np.abs(array).max() >= limit):
            raise ValueError(f"the exact pyramid needs integers of a magnitude below {limit}")
        plane = array.astype(np.float32)
        _cascade.median_pyramid(plane, self.levels, self.update, self.exact, inverse)
        return plane.astype(np.int64) if self.exact else plane
