"""What an engineer would use today: a still-image codec, perhaps with Reed-Solomon."""

import hashlib
import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import common
import imagecodecs
import numpy as np
import PIL
import zfec
from common import Pixels, Score
from PIL import AvifImagePlugin, Image

AvifImagePlugin.DEFAULT_MAX_THREADS = 1
HEADER = 8  # bytes in each Reed-Solomon packet


def save(image: Pixels, form: str, **options: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(image).save(file, form, **options)
    return file.getvalue()


def read(file: bytes) -> Pixels:
    return np.asarray(Image.open(io.BytesIO(file)))


@dataclass(frozen=True)
class Codec:
    encode: Callable[[Pixels, float], bytes]
    settings: Sequence[float]  # from the smallest file to the largest
    decode: Callable[[bytes], Pixels] = read


def _avif(image: Pixels, quality: float) -> bytes:
    options = {"speed": 6, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}, "max_threads": 1}
    return save(image, "AVIF", quality=round(quality), **options)


def _jpeg2000(image: Pixels, bpp: float) -> bytes:
    options = {"irreversible": True, "mct": 1, "no_jp2": True}
    return save(image, "JPEG2000", quality_layers=[24 / bpp], **options)


_QUALITIES = (1, 3, 5, 8, 12, 17, 24, 33, 45, 58, 70, 79, 86, 91, 95, 98)
CODECS = {
    "JPEG": Codec(
        lambda image, q: save(image, "JPEG", quality=round(q), optimize=True), _QUALITIES
    ),
    "JPEG 2000": Codec(_jpeg2000, [2 ** (step / 2) for step in range(-7, 4)]),
    "AVIF": Codec(_avif, (2, 12, 22, 32, 42, 52, 62, 71, 79, 86, 91, 95, 98)),
    "WebP": Codec(lambda image, q: save(image, "WEBP", quality=round(q)), _QUALITIES[6:]),
    "libjpeg-turbo": Codec(
        lambda image, q: bytes(imagecodecs.jpeg8_encode(image, round(q))),
        _QUALITIES[4:],
        imagecodecs.jpeg8_decode,
    ),
    "OpenJPH": Codec(
        lambda image, step: bytes(imagecodecs.htj2k_encode(image, step, reversible=False)),
        [0.3 / 1.4**step for step in range(11)],
        imagecodecs.htj2k_decode,
    ),
}
LOSSLESS: dict[str, Codec] = {
    "PNG": Codec(lambda image, _: save(image, "PNG", optimize=True), [0]),
    "JPEG 2000": Codec(lambda image, _: save(image, "JPEG2000", mct=1, no_jp2=True), [0]),
    "JPEG XL": Codec(
        lambda image, _: bytes(imagecodecs.jpegxl_encode(image, lossless=True, effort=7)),
        [0],
        imagecodecs.jpegxl_decode,
    ),
}


class Rung(NamedTuple):
    file: bytes
    score: Score


class Rival:
    """One codec's files of one image, made when first needed and kept on disk."""

    def __init__(self, name: str, image: Pixels, cache: Path, *, lossless: bool = False) -> None:
        self.codec, self.image = (LOSSLESS if lossless else CODECS)[name], image
        # Any change to this file, the libraries or the image makes a new entry.
        recipe = name, lossless, image.shape, PIL.__version__, imagecodecs.__version__
        digest = hashlib.sha256(repr(recipe).encode() + Path(__file__).read_bytes())
        digest.update(image.tobytes())
        self._path = cache / f"{digest.hexdigest()[:32]}.pickle"

    @cached_property
    def ladder(self) -> list[Rung]:
        if not self._path.exists():
            files = [self.codec.encode(self.image, setting) for setting in self.codec.settings]
            rungs = [Rung(f, common.score(self.image, self.codec.decode(f))) for f in files]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.with_suffix(".part").write_bytes(pickle.dumps(rungs))
            self._path.with_suffix(".part").replace(self._path)
        ladder: list[Rung] = pickle.loads(self._path.read_bytes())
        return ladder

    @cached_property
    def nothing(self) -> Score:
        return common.score(self.image, common.flat(self.image))

    def _interpolate(self, size: float, values: Sequence[float]) -> float:
        sizes = [len(rung.file) for rung in self.ladder]
        return float(np.interp(np.log(size), np.log(sizes), values))

    def setting(self, size: int) -> float:
        """The setting that gives about so many bytes."""
        return self._interpolate(size, self.codec.settings)

    def quality(self, size: int) -> Score:
        """At exactly so many bytes, in log rate, so that coarse settings cost the rival nothing."""
        if size < len(self.ladder[0].file):
            return self.nothing
        curves = zip(*(rung.score for rung in self.ladder), strict=True)
        return Score(*(self._interpolate(size, curve) for curve in curves))

    def through_link(self, count: int, chunk: int, k: int, kept: Sequence[int]) -> Score:
        """Send the best file that fits `k` chunks as `count`, and repair it from those `kept`."""
        fitting = [rung.file for rung in self.ladder if len(rung.file) <= k * chunk]
        if not fitting or not reed_solomon(fitting[-1], count, chunk, k, kept):
            return self.nothing
        return self.quality(k * chunk)


def reed_solomon(file: bytes, count: int, chunk: int, k: int, kept: Sequence[int]) -> bool:
    """Whether the file comes back from the packets that are kept."""
    if len(kept) < k:
        return False
    padded = file.ljust(k * chunk, b"\0")
    sent = zfec.Encoder(k, count).encode([padded[i * chunk : (i + 1) * chunk] for i in range(k)])
    chunks = zfec.Decoder(k, count).decode([sent[i] for i in kept[:k]], list(kept[:k]))
    return b"".join(chunks) == padded


def largest_within(size: int, encode: Callable[[int], bytes]) -> int:
    """The highest quality setting from 1 to 100 whose file fits."""
    low, high = 1, 100
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if len(encode(middle)) <= size else (low, middle - 1)
    return low
