"""Any ordinary picture file, or a Pillow image, as upright samples."""

import io
import os
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from mdcodec._arguments import Pixels
from mdcodec._files import colour, exif, png, pnm
from mdcodec._files.picture import CUT_OFF, Picture, to_pillow, unsigned

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SIGNATURES = (png.SIGNATURE, b"\xff\xd8\xff", b"GIF8")
_BITS_PER_SAMPLE, _SAMPLE_FORMAT = 258, 339
_STRIPS, _TILES = (273, 279), (324, 325)  # the tags of their offsets and sizes


def load(source: object, *, exact: bool, keep_exif: bool) -> Picture:
    """The picture that `encode` was given as a path or a Pillow image."""
    if isinstance(source, Image.Image):
        return _finish(_from_pillow(source, keep_exif), exact, None)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"image must be a NumPy array, a Pillow image or a path, not {type(source).__name__}"
        )
    try:
        return parse(Path(source).read_bytes(), exact=exact, keep_exif=keep_exif)
    except ValueError as error:
        raise ValueError(f"{os.fspath(source)}: {error}") from error


def parse(data: bytes, *, exact: bool, keep_exif: bool, max_side: int | None = None) -> Picture:
    """The picture in a file, whose format is told by its contents.

    With `exact`, the samples stay as they are, and the metadata says what they mean.
    """
    if not data:
        raise ValueError("the file is empty")
    try:
        picture = _parse(data, keep_exif, max_side)
    except UnidentifiedImageError:
        if data.startswith(_SIGNATURES) or data[8:12] in (b"WEBP", b"avif", b"avis"):
            raise ValueError("the file is cut off or damaged") from None
        raise ValueError("not a PNG, JPEG, TIFF, PNM, BMP, WebP, GIF or AVIF picture") from None
    except Image.DecompressionBombError:
        limit = round(2 * (Image.MAX_IMAGE_PIXELS or 0))
        raise ValueError(f"the picture has more than the limit of {limit} pixels") from None
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # The parsers raise every kind of exception on a broken file.
        raise ValueError(f"the file is cut off or damaged ({error})") from error
    return _finish(picture, exact, max_side)


def _parse(data: bytes, keep_exif: bool, max_side: int | None) -> Picture:
    if netpbm := pnm.as_pnm(data):
        return pnm.read(netpbm)
    if data.startswith(_TIFF_SIGNATURES) and not _pillow_reads_tiff(data):
        from mdcodec._files import tiff  # tifffile is slow to import.

        picture, frames = tiff.read(data)
        if keep_exif:
            orientation = picture.orientation
            exif.take(picture, data, keep=True)
            picture.orientation = orientation
    else:
        image = Image.open(io.BytesIO(data))
        if max_side and (scale := 2 * max_side / max(image.size)) < 1:
            image.draft(None, (max(int(image.width * scale), 1), max(int(image.height * scale), 1)))
        picture = _from_pillow(image, keep_exif, data)
        # A phone's MPO is one photograph, with a preview or a depth map after it.
        frames = 1 if image.format == "MPO" else 1 + getattr(image, "is_animated", False)
    if frames > 1:
        picture.notices.append("the file has several frames or pages; only the first is used")
    return picture


def _pillow_reads_tiff(data: bytes) -> bool:
    """Whether Pillow gives all the bits of this TIFF."""
    from PIL import TiffImagePlugin

    try:
        tags = TiffImagePlugin.TiffImageFile(io.BytesIO(data)).tag_v2
    except Exception:  # noqa: BLE001 - tifffile will say what is wrong, if anything is.
        return False
    for offsets, sizes in (_STRIPS, _TILES):
        if any(
            map(lambda at, size: at + size > len(data), tags.get(offsets, ()), tags.get(sizes, ()))
        ):
            raise ValueError(CUT_OFF)
    bits = max(tags.get(_BITS_PER_SAMPLE, (1,)))
    return bool(bits <= 8 or bits == 12) and max(tags.get(_SAMPLE_FORMAT, (1,))) == 1


def _from_pillow(image: Image.Image, keep_exif: bool, data: bytes = b"") -> Picture:
    """`data`, if given, is the image's file, for what Pillow does not keep of it."""
    tags = Picture(np.empty(0))
    if image.format == "TIFF":  # Loading closes the file that holds its EXIF, and turns it upright.
        exif.take(tags, image, keep=keep_exif)
        image.load()
        tags.orientation = 1
    else:
        image.load()
        exif.take(tags, image, keep=keep_exif)

    profile = image.info.get("icc_profile")
    profile = profile if isinstance(profile, bytes) else None
    key = image.info.get("transparency")
    depth, channels = png.layout(data) if data.startswith(png.SIGNATURE) else (8, 0)
    if depth == 16 and channels > 1:
        picture = Picture(png.read_deep(data, image), profile)
    elif image.mode == "CMYK":
        picture = colour.from_cmyk(image, profile)
    else:
        picture = Picture(unsigned(np.asarray(_direct_colour(image))), profile)
    if key is not None and not picture.has_alpha:
        if depth in (2, 4) and key < 2**depth:  # Pillow scales the samples, but not the key.
            key *= 255 // (2**depth - 1)
        picture.add_colour_key(key)

    if getattr(image, "tag_v2", {}).get(_BITS_PER_SAMPLE) == (12,):
        picture.max_value = 4095
    if image.format == "AVIF" and _is_deep_avif(data):
        picture.notices.append("only 8 bits of this AVIF are read; a 16-bit PNG would keep all")
    picture.exif, picture.orientation = tags.exif, tags.orientation
    picture.notices += tags.notices
    return picture


def _direct_colour(image: Image.Image) -> Image.Image:
    """The image in a mode whose samples are grey or RGB, perhaps with straight alpha."""
    if image.mode in ("L", "LA", "RGB", "RGBA", "F") or image.mode.startswith("I"):
        return image
    if image.mode in ("1", "La"):
        return image.convert("L" if image.mode == "1" else "LA")
    return image.convert("RGBA" if image.has_transparency_data else "RGB")


def _is_deep_avif(data: bytes) -> bool:
    """The high_bitdepth flag of the first AV1 configuration box."""
    box = data.find(b"av1C")
    return box >= 0 and bool(data[box + 6] & 0x40)


def _finish(picture: Picture, exact: bool, max_side: int | None) -> Picture:
    if picture.max_value and not exact:  # The encoder's idea of quality assumes the whole range.
        picture.rescale(picture.pixels.dtype)
    if max_side and max(picture.pixels.shape[:2]) > max_side:
        _shrink(picture, max_side)
    if not exact and picture.pixels.dtype == np.uint8:
        colour.to_srgb(picture)
    exif.turn_upright(picture)
    if picture.pixels.shape[2] == 1:
        picture.pixels = picture.pixels[:, :, 0]
    return picture


def _shrink(picture: Picture, max_side: int) -> None:
    pixels = picture.pixels
    scale = max_side / max(pixels.shape[:2])
    size = max(round(pixels.shape[1] * scale), 1), max(round(pixels.shape[0] * scale), 1)
    top = picture.max_value or np.iinfo(pixels.dtype).max

    def resized(image: Image.Image) -> Pixels:
        return np.atleast_3d(np.asarray(image.resize(size, Image.Resampling.LANCZOS)))

    if pixels.dtype == np.uint8:
        picture.pixels = np.minimum(resized(to_pillow(pixels)), top)
        return
    planes = pixels.astype(np.float32)
    if picture.has_alpha:  # Clear pixels must not tint their neighbours.
        planes[:, :, :-1] *= planes[:, :, -1:]
    planes = np.dstack([resized(Image.fromarray(plane)) for plane in np.moveaxis(planes, 2, 0)])
    if picture.has_alpha:
        planes[:, :, :-1] /= np.maximum(planes[:, :, -1:], 1)
    picture.pixels = planes.round().clip(0, top).astype(np.uint16)
