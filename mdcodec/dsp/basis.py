"""The basis in which a signal or a picture costs least to code.

The libraries and the searches are those of Herley, Xiong, Ramchandran and Orchard, "An efficient
algorithm to find a jointly optimal time-frequency segmentation using time-varying filter banks".
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw

from . import _basis
from ._signals import WAVELETS, Floats, bounded, floats, lines, position

__all__ = ["Basis", "Tile", "best_basis"]

_FAMILIES = ("single-tree", "double-tree", "time-frequency")  # as in mdc_basis, from 2
_RATES = ("magnitude", "entropy", "context")  # as in mdc_rate
_LEAF, _TIME = 0, 1  # as in mdc_choice
_Span = tuple[float, float]


@dataclass(frozen=True)
class Tile:
    """A leaf of a basis's tree. Each field has an entry for every axis.

    Attributes:
        index: the slices that pick its coefficients out of `Basis.analyse`'s result.
        time: the stretch of the signal that they stand for, in samples.
        frequency: their band, where 1 is half the sampling rate.
    """

    index: tuple[slice, ...]
    time: tuple[_Span, ...]
    frequency: tuple[_Span, ...]


def _tiles(choices: Iterator[int], axes: tuple[tuple[slice, _Span, _Span], ...]) -> Iterator[Tile]:
    """Decimating a high band mirrors its spectrum; its span of frequency then runs backwards."""
    choice = next(choices)
    if choice == _LEAF:
        index, time, bands = zip(*axes, strict=True)
        yield Tile(index, time, tuple((min(band), max(band)) for band in bands))
        return
    halves = []
    for index, time, band in axes:
        cut = (index.start + index.stop + 1) // 2
        first, second = slice(index.start, cut), slice(cut, index.stop)
        if cut == index.stop:
            halves.append([(index, time, band)])
        elif choice == _TIME:
            at = time[0] + (time[1] - time[0]) * (cut - index.start) / (index.stop - index.start)
            halves.append([(first, (time[0], at), band), (second, (at, time[1]), band)])
        else:
            at = (band[0] + band[1]) / 2
            halves.append([(first, time, (band[0], at)), (second, time, (band[1], at))])
    for child in itertools.product(*halves):
        yield from _tiles(choices, child)


@dataclass(frozen=True)
class Basis:
    """What `best_basis` found.

    Attributes:
        shape: of the signals that it transforms.
        cost: the least cost, in squared steps.
        bits: the length of the tree's description.
        tiles: the tree's leaves.
    """

    shape: tuple[int, ...]
    cost: float
    bits: int
    tiles: tuple[Tile, ...] = field(repr=False)
    _library: tuple[int, int, int, int] = field(repr=False)
    _tree: bytes = field(repr=False)

    def analyse(self, x: ArrayLike) -> Floats:
        """The coefficients of x, in an array of the same shape."""
        return self._transform(floats("x", x), False)

    def synthesise(self, coefficients: ArrayLike) -> Floats:
        """Undoes `analyse`."""
        return self._transform(floats("coefficients", coefficients), True)

    def draw(self, x: ArrayLike | None = None, size: int = 512) -> Image.Image:
        """The tiling, `size` pixels along its longer side; darker where x has larger coefficients.

        A signal's tiling has time to the right and frequency upwards. A picture's is the array of
        coefficients: tiles that span the picture are outlined in blue, and those that a split in
        space has cut in orange.
        """
        size = bounded("size", size, 2, 2**14)
        level = np.zeros(self.shape) if x is None else np.log1p(np.abs(self.analyse(x)))
        shade = (255 - 255 * level / (level.max() or 1)).astype(np.uint8)
        draw = self._draw_signal if len(self.shape) == 1 else self._draw_picture
        return draw(shade, size)

    def _draw_signal(self, shade: NDArray[np.uint8], size: int) -> Image.Image:
        image = Image.new("RGB", (size, size))
        pen = ImageDraw.Draw(image)
        for tile in self.tiles:
            greys = shade[tile.index].tolist()
            edges = np.linspace(*tile.time[0], len(greys) + 1) * (size - 1) / self.shape[0]
            bottom, top = ((1 - f) * (size - 1) for f in tile.frequency[0])
            for (left, right), grey in zip(itertools.pairwise(edges), greys, strict=True):
                pen.rectangle((left, top, right, bottom), (grey,) * 3, "royalblue")
        return image

    def _draw_picture(self, shade: NDArray[np.uint8], size: int) -> Image.Image:
        height, width = (max(2, round(side * size / max(self.shape))) for side in self.shape)
        image = Image.fromarray(shade).resize((width, height), Image.Resampling.BOX).convert("RGB")
        pen = ImageDraw.Draw(image)
        down, across = (height - 1) / self.shape[0], (width - 1) / self.shape[1]
        for tile in self.tiles:
            y, x = tile.index
            whole = tile.time == tuple((0, side) for side in self.shape)
            box = (x.start * across, y.start * down, x.stop * across, y.stop * down)
            pen.rectangle(box, outline="royalblue" if whole else "darkorange")
        return image

    def _transform(self, array: Floats, inverse: bool) -> Floats:
        if array.shape != self.shape:
            raise ValueError(f"the basis is for shape {self.shape}, not {array.shape}")
        _basis.transform(self._library, self._tree, lines(array), inverse)
        return array


def best_basis(
    x: ArrayLike,
    family: str = "time-frequency",
    *,
    step: float,
    wavelet: str = "haar",
    depth: int = 6,
    levels: int | None = None,
    rate: str = "magnitude",
    slope: float = 0.12,
    count_tree: bool = True,
) -> Basis:
    """Finds the basis of least squared error / step**2 + slope * bits, after uniform quantisation.

    Args:
        x: a signal or a picture, of any size.
        family: "single-tree" splits only in frequency (wavelet packets); "double-tree" splits in
            time first; "time-frequency" splits in any order. In a picture, each split makes four.
        step: the quantiser's.
        wavelet: "haar", "db2" ... "db8", "cdf97" or "cdf53". Each segment is filtered by itself.
        depth: the most splits above any tile. For the time-frequency family the work doubles with
            each, except with "haar", an additive rate and sides that 2**depth divides.
        levels: the most of those that may be in frequency; by default, all.
        rate: how bits are counted. "magnitude" is log2(1 + |q|) for each quantised value q.
            "context" is the codec's model of its coder. "entropy" is each tile's first-order
            entropy, as in the paper; it is not additive, and it flatters small tiles.
        slope: what a bit is worth. The default suits a uniform quantiser at a high rate.
        count_tree: whether the bits of the tree's description count too.

    >>> x = [4, 4, 4, 4, 0, 9, 0, 0]
    >>> basis = best_basis(x, step=1, count_tree=False)
    >>> basis.analyse(x).round(6)
    array([8., 0., 0., 0., 0., 9., 0., 0.])
    >>> basis.tiles[0].time, basis.tiles[0].frequency
    (((0, 4.0),), ((0, 0.25),))
    """
    signal = floats("x", x)
    if signal.ndim > 2 or max(signal.shape) >= 2**31:
        raise ValueError(f"x must have one or two dimensions, not shape {signal.shape}")
    if not (0 < step < math.inf and 0 <= slope < math.inf):
        raise ValueError("step must be above 0, slope at least 0, and both finite")
    if np.abs(signal).max() / 2**52 > step:
        raise ValueError("step is finer than the precision of x")
    depth = bounded("depth", depth, 0, _basis.MAX_DEPTH)
    library = (
        position("wavelet", wavelet, WAVELETS) + 1,
        position("family", family, _FAMILIES) + 2,
        depth,
        depth if levels is None else bounded("levels", levels, 0, _basis.MAX_DEPTH),
    )
    tree, bits, choices, cost = _basis.search(
        library, lines(signal), position("rate", rate, _RATES), step, slope, slope * count_tree
    )
    root = tuple((slice(0, side), (0, side), (0, 1)) for side in signal.shape)
    return Basis(signal.shape, cost, bits, tuple(_tiles(iter(choices), root)), library, tree)
