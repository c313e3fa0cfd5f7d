"""mdsim's report. Pillow draws it: one fixed chart does not warrant a plotting library."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mdcodec._arguments import Pixels
from mdcodec._files.picture import Picture, to_pillow

_WIDTH, _PLOT_HEIGHT, _MARGIN, _TILE = 1360, 480, 16, 256
_SMOOTHING = 2  # The plot is drawn this much larger and then reduced, as lines have hard edges.
_COLOURS = ("#0072b2", "#d55e00")


class Point(NamedTuple):
    loss: float
    mean: float
    worst: float


class Sample(NamedTuple):
    label: str
    whole: Image.Image
    detail: Image.Image


def sample(label: str, pixels: Pixels) -> Sample:
    """The whole picture made small, and its middle at full size."""
    picture = Picture(pixels)
    if pixels.dtype != np.uint8:
        picture.rescale(np.uint8)
    whole = to_pillow(picture.pixels).convert("RGBA")
    wide, tall = min(whole.width, _TILE), min(whole.height, _TILE * 3 // 4)
    left, top = (whole.width - wide) // 2, (whole.height - tall) // 2
    detail = whole.crop((left, top, left + wide, top + tall))
    whole.thumbnail((_TILE, _TILE), Image.Resampling.LANCZOS)
    return Sample(label, whole, detail)


def draw(title: str, curves: dict[str, list[Point]], samples: list[Sample]) -> Pixels:
    """The plot above a strip of the samples."""
    whole_top = _PLOT_HEIGHT + 28
    detail_top = whole_top + samples[0].whole.height + _MARGIN // 2
    sheet = Image.new("RGB", (_WIDTH, detail_top + samples[0].detail.height + _MARGIN), "white")
    sheet.paste(_plot(title, curves))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    pitch = (_WIDTH - _MARGIN) // 5
    for column, (label, whole, detail) in enumerate(samples):
        left = (_WIDTH - pitch * len(samples) + pitch - _TILE) // 2 + pitch * column
        pen.text((left, _PLOT_HEIGHT + 4), label, "black", font)
        sheet.paste(whole, (left, whole_top), whole)
        sheet.paste(detail, (left, detail_top), detail)
    return np.asarray(sheet)


def _plot(title: str, curves: dict[str, list[Point]]) -> Image.Image:
    plot = Image.new("RGB", (_WIDTH * _SMOOTHING, _PLOT_HEIGHT * _SMOOTHING), "white")
    pen, font = ImageDraw.Draw(plot), ImageFont.load_default(16 * _SMOOTHING)
    left, right, top, bottom = 90, _WIDTH - 260, 60, _PLOT_HEIGHT - 60

    def text(x: float, y: float, words: str, anchor: str) -> None:
        pen.text((x * _SMOOTHING, y * _SMOOTHING), words, "black", font, anchor)

    def line(points: list[tuple[float, float]], colour: str, width: int = 1) -> None:
        scaled = [(x * _SMOOTHING, y * _SMOOTHING) for x, y in points]
        pen.line(scaled, colour, width * _SMOOTHING, joint="curve")

    points = [point for curve in curves.values() for point in curve]
    levels = [level for point in points for level in (point.mean, point.worst)]
    finite = [level for level in levels if level < math.inf] or [50]
    step = 1 if max(finite) - min(finite) < 8 else 5
    low = math.floor(min(finite) / step) * step
    # An exact picture has no PSNR, so it gets a line of its own above the others.
    high = (math.floor(max(finite) / step) + 1 + (math.inf in levels)) * step

    def place(loss: float, level: float) -> tuple[float, float]:
        height = (min(level, high) - low) / (high - low)
        return left + (right - left) * loss / points[-1].loss, bottom + (top - bottom) * height

    text(left, 26, title, "lm")
    text((left + right) / 2, bottom + 40, "descriptions lost, in the long run", "mm")
    for level in range(low, high + 1, step):
        y = place(0, level)[1]
        line([(left, y), (right, y)], "#dddddd")
        text(left - 10, y, "exact" if level == high and math.inf in levels else f"{level} dB", "rm")
    for loss in {point.loss for point in points}:
        x = place(loss, low)[0]
        line([(x, top), (x, bottom)], "#dddddd")
        text(x, bottom + 16, f"{loss:.0%}", "mm")
    y = top
    for colour, (model, curve) in zip(_COLOURS, curves.items(), strict=True):
        for kind, width in (("mean", 4), ("worst", 1)):
            line([place(point.loss, getattr(point, kind)) for point in curve], colour, width)
            line([(right + 24, y), (right + 56, y)], colour, width)
            text(right + 66, y, f"{model}, {kind}", "lm")
            y += 28
    return plot.reduce(_SMOOTHING)
