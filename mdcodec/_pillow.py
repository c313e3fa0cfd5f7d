"""The Pillow plugin. A .mdc file holds descriptions of one image, end to end."""

from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

from mdcodec._decode import decode, inspect
from mdcodec._encode import encode
from mdcodec._errors import DecodeError
from mdcodec._files import exif
from mdcodec._files.picture import Picture

_SYNC = b"\x9d"
_KEYWORDS = frozenset(encode.__kwdefaults__ or ())
_MODES = ("L", "LA", "RGB", "RGBA")


class MdcImageFile(ImageFile.ImageFile):
    format = "MDC"
    format_description = "mdcodec descriptions"

    def _open(self) -> None:
        assert self.fp is not None
        stream = self.fp.read()
        try:
            info = inspect(stream)
        except DecodeError as error:
            # Pillow takes a SyntaxError to mean another format.
            raise (SyntaxError if error.reason == "no-data" else OSError)(error) from error
        self._size = info.width, info.height
        self._mode = "I;16" if (info.channels, info.depth) == (1, 16) else _MODES[info.channels - 1]
        if info.metadata.icc_profile:
            self.info["icc_profile"] = info.metadata.icc_profile
        if info.metadata.exif:
            self.info["exif"] = exif.PREFIX + info.metadata.exif
        if info.tag:
            self.info["tag"] = info.tag
        self.tile = [ImageFile._Tile("mdc", (0, 0, *self.size), 0, (info.metadata.max_value,))]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        try:
            picture = Picture(decode(self.fd.read()), max_value=self.args[0])
        except DecodeError as error:
            raise OSError(error) from error
        dtype = np.dtype("<u2" if self.mode == "I;16" else "u1")
        if picture.max_value or picture.pixels.dtype != dtype:  # Pillow has no 16-bit colour.
            picture.rescale(dtype)
        self.set_as_raw(picture.pixels.tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    options = {key: value for key, value in image.encoderinfo.items() if key in _KEYWORDS}
    file.writelines(encode(image, **options))


def register() -> None:
    Image.register_open("MDC", MdcImageFile, lambda prefix: prefix.startswith(_SYNC))
    Image.register_decoder("mdc", _Decoder)
    Image.register_save("MDC", _save)
    Image.register_extension("MDC", ".mdc")
