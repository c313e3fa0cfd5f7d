"""Parsers for the values of options, which refuse with an example of what is right."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from fractions import Fraction

from mdcodec import _core

_NUMBER = r"\d+\.?\d*|\.\d+"
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


def amount(text: str) -> int:
    """A count with an optional unit: 48k is 48,000 and 48Ki is 49,152."""
    match = re.fullmatch(rf"({_NUMBER}) ?([kmg]i?|)b?", text.lower())
    value = int(Fraction(match[1]) * _UNITS[match[2]]) if match else 0
    if not 0 < value < 2**64:
        raise ArgumentTypeError(f"{text!r} is not an amount such as 1200, 48k or 1.5M")
    return value


def add_max_pixels(add: Callable[..., object]) -> None:
    text = "refuse a larger picture (default 256Mi)"
    add("--max-pixels", type=amount, default=_core.DEFAULT_MAX_PIXELS, metavar="N", help=text)


def whole(low: int = 1, high: int = 2**32 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return parse


def positive(text: str) -> float:
    if not (re.fullmatch(_NUMBER, text) and 0 < float(text) < math.inf):
        raise ArgumentTypeError(f"{text!r} is not a number above 0, such as 0.5 or 30")
    return float(text)


def loss(text: str) -> float | tuple[float, float]:
    """10% or 0.1; or a range, 0-80% or 0-0.8."""
    match = re.fullmatch(rf"({_NUMBER})%?(?:-({_NUMBER})%?)?", text)
    scale = 100 if "%" in text else 1
    shares = [float(Fraction(part) / scale) for part in match.groups() if part] if match else []
    if not shares or not shares[0] <= shares[-1] <= 1 or shares[0] == 1:
        raise ArgumentTypeError(f"{text!r} is not a loss such as 10%, 0.1 or 0-80%")
    return shares[0] if len(shares) == 1 else (shares[0], shares[1])
