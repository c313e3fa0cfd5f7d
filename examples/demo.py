"""Encodes a photograph, loses more and more of its packets, and shows what is left.

python examples/demo.py [IMAGE]
"""

import argparse
import random
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps
from skimage import data, metrics

import mdcodec

LOSSES = (0, 0.2, 0.4, 0.6, 0.8, 0.95)
COLUMNS, CAPTION = 3, 32


def load(path: Path | None) -> np.ndarray:
    if path is None:
        return np.asarray(data.astronaut())  # NASA's Eileen Collins, in the public domain
    # A lossless round trip reads every kind of file that mdcodec does.
    pixels = mdcodec.decode(mdcodec.encode(path, lossless=True, descriptions=1, effort="fast"))
    if pixels.dtype == np.uint16:
        pixels = (pixels >> 8).astype(np.uint8)
    return np.asarray(ImageOps.contain(Image.fromarray(pixels).convert("RGB"), (768, 768)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", nargs="?", type=Path, help="default: one from scikit-image")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/demo.png"))
    arguments = parser.parse_args()
    try:
        photo = load(arguments.image)
    except (OSError, ValueError) as error:
        sys.exit(f"demo: {error}")

    height, width = photo.shape[:2]
    budget = max(width * height // 8, 20 * 256)
    packets = mdcodec.encode(photo, packet_size=256, size=budget, loss=(0, 0.8))
    print(f"{width}x{height} pixels in {len(packets)} packets of 256 bytes")
    random.Random(0).shuffle(packets)

    tile = max(width, 400), height + CAPTION
    sheet = Image.new("RGB", (COLUMNS * tile[0], len(LOSSES) // COLUMNS * tile[1]), "white")
    for place, loss in enumerate(LOSSES):
        arrived = packets[: round(len(packets) * (1 - loss))]
        picture = mdcodec.decode(arrived)
        with np.errstate(divide="ignore"):
            quality = metrics.peak_signal_noise_ratio(photo, picture)
        caption = f"{loss:3.0%} lost, {len(arrived):3} packets left: {quality:.1f} dB"
        print(caption)
        left, top = place % COLUMNS * tile[0], place // COLUMNS * tile[1]
        ImageDraw.Draw(sheet).text(
            (left + 6, top + 5), caption, "black", ImageFont.load_default(20)
        )
        sheet.paste(Image.fromarray(picture), (left, top + CAPTION))

    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(arguments.output)
    print(f"wrote {arguments.output}")


if __name__ == "__main__":
    main()
