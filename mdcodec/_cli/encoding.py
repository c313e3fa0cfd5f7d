"""The options and the work that mdencode and mdsim share."""

import sys
from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from PIL import Image

from mdcodec import _arguments, _core, encode
from mdcodec._arguments import Pixels
from mdcodec._cli import values
from mdcodec._cli.command import Command, plural
from mdcodec._files import read

_KEYWORDS = (encode.__kwdefaults__ or {}).keys() - {"metadata"}


def add_options(command: Command) -> None:
    count = values.whole(1, _core.MAX_DESCRIPTIONS)
    add = command.add_argument_group("descriptions").add_argument
    add("-n", "--descriptions", type=count, metavar="N", help="how many to make (default 4)")
    add(
        "--packet-size",
        type=values.whole(_core.MIN_PACKET_SIZE),
        metavar="BYTES",
        help="the exact size of each, from 48; with -n, this is the budget",
    )
    add("--tag", type=_tag, help="up to 15 characters in every one, such as a call sign")

    group = command.add_argument_group("budget (by default, a quality that looks good)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--size", type=values.amount, metavar="BYTES", help="bytes in all, such as 48k")
    add("--bpp", type=values.positive, help="bits a pixel in all")
    add("--psnr", type=values.positive, metavar="DB", help="the quality with everything received")
    add("--lossless", action="store_true", help="exact with everything received")

    add = command.add_argument_group("link").add_mutually_exclusive_group().add_argument
    add("--loss", type=values.loss, help="what to plan for: 10%%, or a range (default 0-50%%)")
    add("--required", type=count, metavar="K", help="any K descriptions give the full quality")

    add = command.add_argument_group("picture").add_argument
    add("--max-side", type=values.whole(), metavar="PIXELS", help="scale a larger picture down")
    add("--keep-metadata", action="store_true", help="carry EXIF, with any GPS position")
    values.add_max_pixels(add)

    add = command.add_argument_group("method").add_argument
    add("--effort", choices=("fast", "default", "best"), default="default")
    add("--scheme", choices=_arguments.SCHEMES, default="auto")
    add(
        "--transform",
        choices=_arguments.TRANSFORMS,
        default="auto",
        metavar="{auto,cdf97,cdf53,haar,db2..db8,median}",
    )
    add("--basis", choices=_arguments.BASES, default="auto")
    add("--threads", type=values.whole(), metavar="N", help="default: the available cores")


def encode_file(command: Command, name: str, arguments: Namespace) -> tuple[Pixels, list[bytes]]:
    """The picture that was encoded, and its descriptions."""
    Image.MAX_IMAGE_PIXELS = (arguments.max_pixels + 1) // 2  # Pillow refuses at twice its limit.
    picture = read.parse(
        sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes(),
        exact=arguments.lossless,
        keep_exif=arguments.keep_metadata,
        max_side=arguments.max_side,
    )
    for notice in picture.notices:
        command.notice(f"{shown(name)}: {notice}")
    keywords = {keyword: getattr(arguments, keyword) for keyword in _KEYWORDS}
    return picture.pixels, encode(picture.pixels, metadata=picture.metadata, **keywords)


def shown(name: str) -> str:
    return "standard input" if name == "-" else name


def describe(pixels: Pixels, parts: list[bytes]) -> str:
    height, width = pixels.shape[:2]
    size = sum(map(len, parts))
    count = plural(len(parts), "description")
    return f"{width}x{height}, {count}, {size:,} bytes ({8 * size / (width * height):.2f} bpp)"


def _tag(text: str) -> str:
    try:
        return _arguments.tag(text).decode()
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
