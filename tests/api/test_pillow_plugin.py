"""Image.open and Image.save on .mdc files."""

import io

import numpy as np
import pytest
from pictures import photograph
from PIL import Image, UnidentifiedImageError

import mdcodec

mdcodec.register_pillow()


@pytest.mark.parametrize(
    ("channels", "dtype"), [(1, "u1"), (2, "u1"), (3, "u1"), (4, "u1"), (1, "u2")]
)
def test_every_mode_comes_back(tmp_path, channels, dtype):
    image = Image.fromarray(photograph(20, 30, channels, dtype))
    image.save(tmp_path / "x.mdc", lossless=True, tag="N0CALL")
    with Image.open(tmp_path / "x.mdc") as opened:
        assert (opened.format, opened.mode, opened.info["tag"]) == ("MDC", image.mode, "N0CALL")
        assert np.array_equal(opened, image)


def test_save_takes_the_keywords_of_encode(photo):
    file = io.BytesIO()
    Image.fromarray(photo).save(file, "MDC", packet_size=100, size=2000)
    assert file.getvalue() == b"".join(mdcodec.encode(photo, packet_size=100, size=2000))


def test_deep_colour_opens_with_eight_bits():
    deep = photograph(20, 30, dtype=np.uint16)
    opened = Image.open(io.BytesIO(b"".join(mdcodec.encode(deep, lossless=True))))
    assert np.array_equal(opened, (deep / 257).round())


def test_another_file_with_the_same_first_byte_is_not_claimed(photo):
    with pytest.raises(UnidentifiedImageError):
        Image.open(io.BytesIO(mdcodec.encode(photo)[0][:-1]))
