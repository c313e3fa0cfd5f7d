"""Coded pictures beside their errors, both in principal components and in quantiser steps."""

import ctypes
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pywt
from fit_restore_pictures import Pixels
from numpy.typing import NDArray

Example = NDArray[np.float32]  # decoded and error; three channels; rows; columns
BITS_PER_SURVIVOR = 5.5
ROUNDING = 0.36
LEAST_STEP = 3.5  # about 46 dB
ROOT = Path(__file__).resolve().parent.parent
FLAGS = "-std=c11 -O2 -ffp-contract=off -fno-math-errno -fPIC -shared -pthread"


def _example(original: Example, decoded: Example, step: float) -> Example:
    """From arrays with their channels first. A grey picture's chroma is 0."""
    pair = np.stack([decoded, original - decoded]) / step
    return np.pad(pair, ((0, 0), (0, 3 - len(original)), (0, 0), (0, 0))).astype(np.float32)


def _components(pixels: Pixels) -> Example:
    """The picture's principal components, the first of them with luma's sign."""
    samples = pixels.reshape(-1, pixels.shape[2]).T.astype(np.float32)
    samples -= samples.mean(1, keepdims=True)
    axes = np.linalg.eigh(samples @ samples.T)[1].T[::-1]
    rotated: Example = np.copysign(1, axes[0].sum()) * axes @ samples
    return rotated.reshape(-1, *pixels.shape[:2])


def modelled(pixels: Pixels, bpp: float) -> Example:
    """A model of the codec: a dead-zone quantiser on the 9/7, with a little less noise."""
    original = _components(pixels)
    bands = pywt.wavedec2(original, "bior4.4", "periodization", 4)
    exact, places = pywt.coeffs_to_array(bands, axes=(1, 2))
    survivors = int(bpp / BITS_PER_SURVIVOR * original[0].size)
    threshold = np.partition(np.abs(exact).ravel(), -survivors)[-survivors]
    step = float(np.clip(threshold / (1 - ROUNDING), LEAST_STEP, 120))
    index = np.floor(np.abs(exact) / step + ROUNDING)
    coded = np.where(index > 0, 0.08 * exact + 0.92 * np.sign(exact) * (index + 0.03) * step, 0)
    bands = pywt.array_to_coeffs(coded, places, "wavedec2")
    return _example(original, pywt.waverec2(bands, "bior4.4", "periodization"), step)


class Codec:
    """The codec itself, compiled into `work` and stopped before its restoration filter."""

    def __init__(self, work: Path) -> None:
        library = work / "codec.so"
        sources = [*sorted(ROOT.glob("csrc/*/*.c")), ROOT / "tools/fit_restore_codec.c"]
        command = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS.split()]
        command += [f"-I{ROOT}/csrc", f"-I{ROOT}/csrc/include", *map(str, sources)]
        subprocess.run([*command, "-lm", "-o", library], check=True)
        self.code = ctypes.CDLL(str(library.resolve())).mdc_fit_code
        self.code.argtypes = [ctypes.c_void_p, ctypes.c_uint32, ctypes.c_int, ctypes.c_size_t]
        self.code.restype = ctypes.c_float

    def __call__(self, pixels: Pixels, bpp: float) -> Example:
        """Codes a square picture, at a lower rate if `bpp` would make it nearly exact."""
        original = _components(pixels)
        size = int(bpp * original[0].size / 8)
        while True:
            decoded = np.array(original, np.float32, order="C")
            step = self.code(decoded.ctypes.data, len(pixels), len(original), size)
            if step <= 0:
                raise RuntimeError("the codec failed")
            if step >= LEAST_STEP or size < 200:
                return _example(original, decoded, step)
            size //= 2
