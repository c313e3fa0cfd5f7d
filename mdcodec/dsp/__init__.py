"""The filter banks behind the codec, on plain arrays. docs/methods.md explains them."""

from mdcodec.dsp.basis import Basis, Tile, best_basis
from mdcodec.dsp.border import BorderBank, SwitchedBank
from mdcodec.dsp.cascade import Cascade, MedianPyramid, TypeI, TypeII, TypeIII
from mdcodec.dsp.correlating import CorrelatingPair, water_fill
from mdcodec.dsp.frames import FilterBank, abx

__all__ = [
    "Basis",
    "BorderBank",
    "Cascade",
    "CorrelatingPair",
    "FilterBank",
    "MedianPyramid",
    "SwitchedBank",
    "Tile",
    "TypeI",
    "TypeII",
    "TypeIII",
    "abx",
    "best_basis",
    "water_fill",
]
