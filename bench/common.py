"""What the quality and speed benchmarks share: arguments, measures and tables."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from skimage.metrics import structural_similarity

from mdcodec._cli.channel import psnr

Pixels = NDArray[Any]
BUILD = Path(__file__).resolve().parents[1] / "build"

# The calls of the scenarios.
RADIO: dict[str, Any] = {"packet_size": 256, "bpp": 1, "loss": (0, 0.8)}
UDP: dict[str, Any] = {"packet_size": 1228, "bpp": 1, "loss": 0.1}
TWO_PATHS: dict[str, Any] = {"descriptions": 2, "bpp": 1, "loss": 1 / 3}


class Score(NamedTuple):
    psnr: float
    ssim: float


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    add = result.add_argument
    add("images", type=Path, help="the folder of Kodak images, or one that holds it as kodak/")
    add("--every", type=int, default=1, metavar="N", help="use only every Nth image")
    add("--cache", type=Path, default=BUILD / "rivals", help="for the rivals' encodings")
    return result


def image_paths(arguments: argparse.Namespace) -> list[Path]:
    folder: Path = arguments.images
    paths = sorted(folder.glob("*.png")) or sorted(folder.glob("kodak/*.png"))
    if not paths:
        raise SystemExit(f"there are no PNG files in {folder}")
    return paths[:: arguments.every]


def load(path: Path) -> Pixels:
    return np.asarray(Image.open(path).convert("RGB"))


def score(original: Pixels, decoded: Pixels) -> Score:
    """PSNR over all RGB samples, and SSIM of BT.601 luma with Wang's Gaussian window."""
    weights = np.array([0.299, 0.587, 0.114], np.float32)
    similarity = structural_similarity(
        original @ weights,
        decoded @ weights,
        data_range=255,
        gaussian_weights=True,
        use_sample_covariance=False,
    )
    return Score(psnr(original, decoded), float(similarity))


def mean(scores: Iterable[Score], weights: Iterable[float] | None = None) -> Score:
    return Score(*np.average(list(scores), axis=0, weights=list(weights) if weights else None))


def flat(image: Pixels) -> Pixels:
    """What stands for no picture: the mean colour."""
    return np.broadcast_to(image.mean(axis=(0, 1)).round().astype(np.uint8), image.shape)


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
