"""Filter banks that turn N samples into N coefficients, by border recovery.

The method is that of Déprez, Rioul and Duhamel, "Border recovery for subband processing of
finite-length signals": the subbands are truncated, and the synthesis solves for what was dropped.
Signals run along the last axis of an array.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _border
from ._signals import DAUBECHIES, Floats, bounded, floats, interleave, lines, position

__all__ = ["BorderBank", "SwitchedBank"]

_EXTENSIONS = ("zero", "replicated", "symmetric", "reflected", "auto")  # as in mdc_extension


def _halves(joined: Floats) -> tuple[Floats, Floats]:
    cut = (joined.shape[-1] + 1) // 2
    return joined[..., :cut], joined[..., cut:]


def _phases(x: Floats) -> Floats:
    return lines(np.concatenate([x[..., 0::2], x[..., 1::2]], axis=-1))


def _read_filters(wavelet: ArrayLike) -> tuple[Floats, Floats]:
    filters = floats("wavelet", wavelet)
    taps = filters.shape[-1]
    if filters.shape != (4, taps) or taps % 2 or taps > _border.MAX_TAPS:
        raise ValueError(
            f"wavelet must be a name, or four filters of one even length up to {_border.MAX_TAPS}"
        )
    analysis, synthesis = filters[:2, ::-1], filters[2:]
    products = [[np.convolve(a, s)[1::2] for s in synthesis] for a in filters[:2]]
    identity = np.eye(2)[..., None] * (np.arange(taps - 1) == taps // 2 - 1)
    if not np.allclose(products, identity, atol=1e-8):
        raise ValueError("the filters do not reconstruct perfectly")
    return analysis, synthesis


class BorderBank:
    """A two-channel FIR bank on signals of finite length, even or odd.

    Args:
        wavelet: "haar", "db2" ... "db8", or four filters as in a PyWavelets `filter_bank`.
        extension: what lies beyond a signal that starts a b c: "zero", "replicated" (a a),
            "symmetric" (b a) or "reflected" (c b). "auto", for the named wavelets, is the codec's
            choice for each end, under which recovery barely amplifies quantiser noise. Others can
            amplify it several hundred times.
        delay: moves the low band's kept stretch so many samples earlier, and the high band's later.
            The default is the paper's 0, or the codec's choice with "auto".

    >>> bank = BorderBank("db2", "zero")
    >>> bands = bank.analyse(np.arange(21), levels=2)
    >>> [len(band) for band in bands]
    [5, 6, 10]
    >>> np.allclose(bank.synthesise(bands), np.arange(21))
    True
    >>> [len(band) for band in bank.recover(bands)]
    [7, 7, 12]
    """

    def __init__(
        self, wavelet: str | ArrayLike, extension: str = "auto", *, delay: int | None = None
    ) -> None:
        chosen = position("extension", extension, _EXTENSIONS)
        self._ends = [(chosen, chosen)] * 2  # for even and for odd lengths
        usual = 0
        if isinstance(wavelet, str):
            order = position("wavelet", wavelet, DAUBECHIES) + 1
            analysis, best, ends = _border.daubechies(order, 0)
            synthesis = analysis
            if extension == "auto":
                usual, self._ends = best, [ends, _border.daubechies(order, 1)[2]]
        elif extension == "auto":
            raise ValueError("filters of your own need an extension other than 'auto'")
        else:
            analysis, synthesis = _read_filters(wavelet)
        self._taps: int = analysis.shape[1]
        self._delay = usual if delay is None else bounded("delay", delay, 0, self._taps - 2)
        self._bank = (analysis, synthesis, self._delay)
        diagonal = synthesis[0, 0] * synthesis[1, -1]
        self._triangular = extension == "zero" and self._delay == 0 and diagonal != 0

    def analyse(self, x: ArrayLike, levels: int = 1) -> list[Floats]:
        """The last low band, then the high bands from coarse to fine: as many values as x has.

        With the zero extension and no delay, every band is a stretch of the true subband, which
        nothing has truncated. Otherwise each level splits the truncated low band of the last.
        """
        low = floats("x", x)
        levels = bounded("levels", levels, 1, _border.MAX_LEVELS)
        if self._triangular:
            splits, kept = self._true_bands(low.shape, levels)
            _border.fill_true_bands(self._bank, lines(low), splits, False)
            return [band.reshape(*low.shape[:-1], -1).copy() for band in kept]
        highs: list[Floats] = []
        for _ in range(levels):
            length = low.shape[-1]
            self._check_length(length)
            both = _border.analyse([(self._bank, length)], self._ends[length % 2], _phases(low))
            low, high = _halves(both.reshape(low.shape))
            highs.insert(0, high)
        return [low, *highs]

    def synthesise(self, bands: Sequence[ArrayLike]) -> Floats:
        """The signal whose analysis is `bands`."""
        return self._solve(bands)[0]

    def recover(self, bands: Sequence[ArrayLike]) -> list[Floats]:
        """The bands with their dropped samples restored.

        With an even delay these are PyWavelets' `dwt`, and with the zero extension and no delay its
        `wavedec`.
        """
        return self._solve(bands)[1]

    def _check_length(self, length: int) -> None:
        if length < max(self._taps - 1, 2):
            raise ValueError(
                f"a band of {length} samples is too short for {self._taps} taps; "
                "use fewer levels or a shorter filter"
            )

    def _true_bands(self, shape: tuple[int, ...], levels: int) -> tuple[list[Floats], list[Floats]]:
        """Room for every level's true subbands, and views of what is kept of them."""
        count, length = int(np.prod(shape[:-1])), shape[-1]
        splits: list[Floats] = []
        highs: list[Floats] = []
        for level in range(1, levels + 1):
            self._check_length(length)
            whole, low, high = _border.plan(self._taps, shape[-1], level)
            splits.append(np.zeros((count, 2, whole)))
            highs.insert(0, splits[-1][:, 1, high])
            length = low.stop - low.start
        return splits, [splits[-1][:, 0, low], *highs]

    def _solve(self, given: Sequence[ArrayLike]) -> tuple[Floats, list[Floats]]:
        bands = [floats("a band", band) for band in given]
        bounded("the number of bands", len(bands), 2, _border.MAX_LEVELS + 1)
        outer = bands[0].shape[:-1]
        if any(band.shape[:-1] != outer for band in bands):
            raise ValueError("the bands differ in an axis other than the last")
        solve = self._substitute if self._triangular else self._eliminate
        x, whole = solve([lines(band) for band in bands])
        return x.reshape(*outer, -1), [band.reshape(*outer, -1) for band in whole]

    def _substitute(self, bands: list[Floats]) -> tuple[Floats, list[Floats]]:
        x = np.zeros((len(bands[0]), sum(band.shape[1] for band in bands)))
        splits, kept = self._true_bands(x.shape, len(bands) - 1)
        for room, band in zip(kept, bands, strict=True):
            if room.shape != band.shape:
                raise ValueError(f"the bands' lengths must be {[k.shape[1] for k in kept]}")
            room[:] = band
        _border.fill_true_bands(self._bank, x, splits, True)
        return x, [splits[-1][:, 0], *(split[:, 1] for split in reversed(splits))]

    def _eliminate(self, bands: list[Floats]) -> tuple[Floats, list[Floats]]:
        low, whole = bands[0], []
        for high in bands[1:]:
            length = interleave(low, high).shape[1]
            self._check_length(length)
            both = np.hstack([low, high])
            phases, places, values = _border.synthesise(self._bank, self._ends[length % 2], both)
            for band, kept in enumerate((low, high)):
                first = 2 + self._delay - self._taps if band else -self._delay
                dropped = sorted((start, i) for i, (b, start) in enumerate(places) if b == band)
                before = values[:, [i for start, i in dropped if start < first]]
                after = values[:, [i for start, i in dropped if start > first]]
                whole.append(np.hstack([before, kept, after]))
            low = interleave(*_halves(phases))
        return low, [whole[0], *whole[1::2]]


class SwitchedBank:
    """Filters that change from one block of a signal to the next, with no extra coefficients.

    Args:
        blocks: a bank and a length for each block. All lengths but the last are even.
        joint: if true, the filters run across each transition, and one linear system recovers both
            of its sides; blocks must then be twice as long as the longest filter. If false, each
            block is extended and recovered by itself.

    >>> bank = SwitchedBank([(BorderBank("db4"), 32), (BorderBank("haar"), 17)])
    >>> low, high = bank.analyse(np.arange(49))
    >>> len(low), len(high), np.allclose(bank.synthesise(low, high), np.arange(49))
    (25, 24, True)
    """

    def __init__(self, blocks: Iterable[tuple[BorderBank, int]], *, joint: bool = True) -> None:
        pairs = list(blocks)
        if not pairs or not all(isinstance(bank, BorderBank) for bank, _ in pairs):
            raise ValueError("blocks must be one or more pairs of a BorderBank and a length")
        self._banks = [bank for bank, _ in pairs]
        least = 2 * max(bank._taps for bank in self._banks) if joint else 2
        lengths = [bounded("a block's length", length, least, 2**48) for _, length in pairs]
        if any(length % 2 for length in lengths[:-1]):
            raise ValueError("every block but the last must have an even length")
        self._joint = joint
        self._blocks = [(bank._bank, n) for bank, n in zip(self._banks, lengths, strict=True)]
        *self._cuts, self._length = map(int, np.cumsum(lengths))
        self._ends = (self._banks[0]._ends[0][0], self._banks[-1]._ends[self._length % 2][1])

    def analyse(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The low and the high band."""
        signal = self._checked(floats("x", x))
        if self._joint:
            both = _border.analyse(self._blocks, self._ends, _phases(signal))
            return _halves(both.reshape(signal.shape))
        parts = zip(self._banks, np.split(signal, self._cuts, axis=-1), strict=True)
        lows, highs = zip(*(bank.analyse(part) for bank, part in parts), strict=True)
        return np.concatenate(lows, axis=-1), np.concatenate(highs, axis=-1)

    def synthesise(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """The signal with these bands."""
        both = self._checked(interleave(floats("low", low), floats("high", high)))
        if self._joint:
            phases = _border.synthesise_switched(self._blocks, self._ends, _phases(both))
            return interleave(*_halves(phases.reshape(both.shape)))
        parts = zip(self._banks, np.split(both, self._cuts, axis=-1), strict=True)
        blocks = [bank.synthesise([part[..., 0::2], part[..., 1::2]]) for bank, part in parts]
        return np.concatenate(blocks, axis=-1)

    def _checked(self, signal: Floats) -> Floats:
        if signal.shape[-1] != self._length:
            raise ValueError(f"the blocks cover {self._length} samples, not {signal.shape[-1]}")
        return signal
