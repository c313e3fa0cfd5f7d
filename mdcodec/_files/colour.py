"""Conversion to sRGB, by Pillow's LittleCMS."""

import io

import numpy as np
from PIL import Image

from mdcodec._arguments import Pixels
from mdcodec._files.picture import Picture, to_pillow

_UNUSABLE = "the colour profile is damaged or not for such samples, and is ignored"


def to_srgb(picture: Picture) -> None:
    """Convert 8-bit samples through their profile, which is then no longer needed."""
    profile, picture.icc_profile = picture.icc_profile, None
    if not profile:
        return
    colours = picture.colours
    ramp = np.repeat(np.arange(256, dtype=np.uint8), colours).reshape(1, 256, colours)
    cube = np.indices((6, 6, 6), np.uint8).reshape(3, 1, -1).transpose(1, 2, 0) * 51
    probe = np.hstack([ramp, cube[:, :, :colours]])
    seen = _convert(to_pillow(probe), profile)
    if seen is None:
        picture.notices.append(_UNUSABLE)
        return
    if np.abs(seen.astype(int) - probe).max() <= 1:  # One of the many editions of sRGB.
        return
    converted = picture.pixels.copy()
    if colours == 1:
        converted[:, :, 0] = seen[0, :, 1][converted[:, :, 0]]
    else:
        converted[:, :, :3] = _convert(to_pillow(converted[:, :, :3]), profile)
    picture.pixels = converted


def from_cmyk(inks: Image.Image, profile: bytes | None) -> Picture:
    converted = _convert(inks, profile) if profile else None
    picture = Picture(np.asarray(inks.convert("RGB")) if converted is None else converted)
    picture.notices.append("CMYK is converted to RGB")
    if profile and converted is None:
        picture.notices.append(_UNUSABLE)
    return picture


def _convert(image: Image.Image, profile: bytes) -> Pixels | None:
    from PIL import ImageCms

    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        target = ImageCms.createProfile("sRGB")
        # LittleCMS's short cut for grey is up to nine levels out in the shadows.
        flags = ImageCms.Flags.NOOPTIMIZE if image.mode == "L" else ImageCms.Flags.NONE
        converted = ImageCms.profileToProfile(image, source, target, outputMode="RGB", flags=flags)
        return np.asarray(converted)
    except (OSError, ImageCms.PyCMSError):
        return None
