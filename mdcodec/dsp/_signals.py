"""Argument checks and array plumbing for the transforms."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

DAUBECHIES = ("haar", *(f"db{order}" for order in range(2, 9)))
WAVELETS = ("cdf97", "cdf53", *DAUBECHIES)  # in the order of mdc_transform, from 1


def position(name: str, value: str, choices: Sequence[str]) -> int:
    """Where `value` stands among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices.index(value)


def bounded(name: str, value: int, low: int, high: int) -> int:
    value = operator.index(value)
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return value


def real(name: str, values: ArrayLike) -> NDArray[Any]:
    """A new C-ordered array of one dimension or more: int64 for integers, otherwise float64."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} must be an array with at least one sample")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64, order="C")


def floats(name: str, values: ArrayLike) -> Floats:
    return real(name, values).astype(np.float64, copy=False)


def lines(array: NDArray[Any]) -> Floats:
    """One row for each signal along the last axis."""
    return np.ascontiguousarray(array.reshape(-1, array.shape[-1]), np.float64)


def interleave(even: NDArray[Any], odd: NDArray[Any]) -> NDArray[Any]:
    if even.shape[:-1] != odd.shape[:-1] or even.shape[-1] - odd.shape[-1] not in (0, 1):
        raise ValueError(f"shapes {even.shape} and {odd.shape} are not the halves of one signal")
    out = np.empty((*even.shape[:-1], even.shape[-1] + odd.shape[-1]), np.result_type(even, odd))
    out[..., 0::2], out[..., 1::2] = even, odd
    return out
