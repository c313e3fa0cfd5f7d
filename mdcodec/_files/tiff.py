"""The TIFF files that Pillow would cut to 8 bits or cannot open, through tifffile."""

import io
import itertools
import struct

import numpy as np
import tifffile
from PIL import Image

from mdcodec._arguments import Pixels
from mdcodec._files import colour
from mdcodec._files.picture import CUT_OFF, FLOATING_POINT, Picture, unsigned

_PHOTOMETRIC = tifffile.PHOTOMETRIC
_COLOURS = {
    _PHOTOMETRIC.MINISWHITE: 1,
    _PHOTOMETRIC.MINISBLACK: 1,
    _PHOTOMETRIC.PALETTE: 1,
    _PHOTOMETRIC.RGB: 3,
    _PHOTOMETRIC.SEPARATED: 4,
}


def read(data: bytes) -> tuple[Picture, int]:
    """The first page, and how many there are."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        if not file.pages:
            raise ValueError(CUT_OFF)
        page = file.pages.first
        _check(page, len(data))
        if page.compression == tifffile.COMPRESSION.LZW and page.bitspersample in (8, 16):
            planes = _read_lzw(page, data, file.byteorder)
        else:
            planes = page.asarray().reshape(page.shaped)[:, 0]
        samples = np.moveaxis(planes, 0, 2).reshape(page.imagelength, page.imagewidth, -1)
        picture = _interpret(page, unsigned(samples))
        picture.orientation = page.tags.valueof("Orientation", 1)
        return picture, len(file.pages)


def write(picture: Picture) -> bytes:
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        picture.pixels if picture.pixels.shape[2] > 1 else picture.pixels[:, :, 0],
        photometric="rgb" if picture.colours == 3 else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] if picture.has_alpha else None,
        iccprofile=picture.icc_profile,
        metadata=None,
    )
    return file.getvalue()


def _check(page: tifffile.TiffPage, file_size: int) -> None:
    if page.dtype is None or page.dtype.kind in "fc":
        raise ValueError(FLOATING_POINT if page.dtype else "the TIFF sample type is not supported")
    if page.photometric not in _COLOURS:
        raise ValueError("this TIFF colour space is not supported; convert it to RGB")
    if any(at + size > file_size for at, size in zip(page.dataoffsets, page.databytecounts)):  # noqa: B905
        raise ValueError(CUT_OFF)
    # Pillow's own guard, with room for every sample that can be used.
    if Image.MAX_IMAGE_PIXELS and (
        page.imagelength * page.imagewidth > 2 * Image.MAX_IMAGE_PIXELS
        or page.size > 10 * Image.MAX_IMAGE_PIXELS
    ):
        raise Image.DecompressionBombError


def _interpret(page: tifffile.TiffPage, samples: Pixels) -> Picture:
    colours = _COLOURS[_PHOTOMETRIC(page.photometric)]
    top = min(2**page.bitspersample - 1, np.iinfo(samples.dtype).max)
    extra = page.extrasamples[0] if page.extrasamples else None
    # Without a word on the matter, a fourth sample after RGB is alpha by custom.
    has_alpha = samples.shape[2] > colours and (bool(extra) or (extra is None and colours == 3))
    values, alpha = samples[:, :, :colours], samples[:, :, colours : colours + has_alpha]
    if extra == tifffile.EXTRASAMPLE.ASSOCALPHA:
        values = (values * (top / np.maximum(alpha, 1))).round().clip(0, top).astype(samples.dtype)

    if page.photometric == _PHOTOMETRIC.SEPARATED:
        inks = (values * (255 / top)).round().astype(np.uint8)
        size = page.imagewidth, page.imagelength
        picture = colour.from_cmyk(Image.frombytes("CMYK", size, inks.tobytes()), page.iccprofile)
        if top > 255:
            picture.notices.append("the conversion from CMYK keeps 8 bits")
        alpha = (alpha * (255 / top)).round().astype(np.uint8)
    elif page.photometric == _PHOTOMETRIC.PALETTE:
        picture = Picture(np.asarray(page.colormap).T[values[:, :, 0]], page.iccprofile)
        alpha = (alpha * (65535 / top)).round().astype(np.uint16)
    else:
        values = top - values if page.photometric == _PHOTOMETRIC.MINISWHITE else values
        picture = Picture(values, page.iccprofile, max_value=None if top in (255, 65535) else top)
    if has_alpha:
        picture.pixels = np.dstack([picture.pixels, alpha])
    if samples.shape[2] > colours + has_alpha:
        picture.notices.append("channels beyond colour and alpha are left out")
    return picture


def _read_lzw(page: tifffile.TiffPage, data: bytes, byte_order: str) -> Pixels:
    """Planes x H x W x samples. For LZW, tifffile would need the large imagecodecs package."""
    planes, _, height, width, samples = page.shaped
    tall, wide = page.tilelength or page.rowsperstrip, page.tilewidth or width
    dtype = np.dtype(byte_order + np.dtype(page.dtype).char)
    result = np.zeros((planes, height, width, samples), page.dtype)
    places = itertools.product(range(planes), range(0, height, tall), range(0, width, wide))
    for (plane, y, x), at, size in zip(places, page.dataoffsets, page.databytecounts, strict=True):
        rows = min(tall, height - y)
        raw = _expand_lzw(data[at : at + size], rows, wide * samples * dtype.itemsize)
        block = np.frombuffer(raw, dtype).reshape(rows, wide, samples)
        if page.predictor == tifffile.PREDICTOR.HORIZONTAL:
            block = block.cumsum(axis=1, dtype=page.dtype)
        result[plane, y : y + rows, x : x + wide] = block[:, : width - x]
    return result


def _expand_lzw(segment: bytes, rows: int, row_bytes: int) -> bytes:
    """Has Pillow's libtiff expand a strip or tile, dressed as a file of 8-bit grey."""
    # Width, height, bits, compression, photometric, strip offset, strip size.
    tags = {256: row_bytes, 257: rows, 258: 8, 259: 5, 262: 1, 273: 8, 279: len(segment)}
    directory = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    file = b"II*\0" + struct.pack("<I", 8 + len(segment)) + segment
    file += struct.pack("<H", len(tags)) + directory + bytes(4)
    return Image.open(io.BytesIO(file), formats=["TIFF"]).tobytes()
