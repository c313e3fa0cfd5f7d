"""From a file, through the commands, to a file."""

import io
import zlib
from pathlib import Path

import numpy as np
import png
import profiles
import pytest
import tifffile
from pictures import photograph, psnr
from PIL import ExifTags, Image

import mdcodec


def store(pixels, **metadata):
    parts = mdcodec.encode(pixels, lossless=True, metadata=mdcodec.Metadata(**metadata))
    Path("in.mdc").write_bytes(b"".join(parts))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_sixteen_bits_and_their_profile_are_written(run, channels):
    deep, profile = photograph(13, 17, channels, np.uint16), profiles.linear(channels)
    store(deep, icc_profile=profile)
    assert run("mddecode -q in.mdc -o out.png").err == ""
    content = Path("out.png").read_bytes()
    assert np.array_equal(list(png.Reader(bytes=content).read()[2]), deep.reshape(13, -1))
    chunk = dict(png.Reader(bytes=content).chunks())[b"iCCP"]
    assert zlib.decompress(chunk.partition(b"\0\0")[2]) == profile

    assert run("mddecode -q in.mdc -o out.TIF").err == ""
    with tifffile.TiffFile("out.TIF") as file:
        assert np.array_equal(file.asarray(), deep)
        assert file.pages.first.iccprofile == profile

    assert "profile" in run("mddecode in.mdc -o out.pam").err
    assert Path("out.pam").read_bytes().endswith(b"ENDHDR\n" + deep.astype(">u2").tobytes())


@pytest.mark.parametrize(("kind", "top"), [(5, 1023), (5, 4095), (6, 65535), (6, 255), (5, 15)])
def test_a_pnm_comes_back_byte_for_byte(run, kind, top):
    samples = np.random.default_rng(0).integers(0, top + 1, 35 * (1 if kind == 5 else 3))
    raster = samples.astype(">u2" if top > 255 else "u1").tobytes()
    Path("in.pnm").write_bytes(b"P%d\n7 5\n%d\n" % (kind, top) + raster)
    run("mdencode in.pnm --lossless -o in.mdc")
    run("mddecode in.mdc -o out.pnm")
    assert Path("out.pnm").read_bytes() == Path("in.pnm").read_bytes()


def test_ten_bits_are_not_dark_in_png(run):
    store(np.array([[0, 341, 1023]], np.uint16), max_value=1023)
    assert "scaled" in run("mddecode in.mdc -o out.png").err
    assert np.asarray(Image.open("out.png")).tolist() == [[0, 21845, 65535]]


@pytest.mark.parametrize("extension", ["png", "tif", "ppm", "bmp", "webp", "jpg", "avif", "gif"])
def test_each_format_is_exact_or_says_that_it_is_not(run, photo, extension):
    store(photo)
    notice = run(f"mddecode -q in.mdc -o out.{extension}").err
    quality = psnr(photo, np.asarray(Image.open(f"out.{extension}").convert("RGB")))
    assert quality > 30
    assert bool(notice) == (quality < np.inf)


def test_nothing_is_lost_silently(run):
    store(np.tile(np.array([0, 0, 0, 32896], np.uint16), (8, 8, 1)))
    notices = run("mddecode -q in.mdc -o out.jpg").err
    assert "alpha" in notices
    assert "16 bits" in notices
    assert Image.open("out.jpg").getpixel((4, 4)) == (127, 127, 127)
    assert "only grey" in run("mddecode in.mdc -o out.pgm", code=1).err
    assert ".png" in run("mddecode in.mdc -o out.xyz", code=2).err


def test_a_format_without_profiles_gets_srgb(run, photo):
    store(photo, icc_profile=profiles.linear(3))
    assert "sRGB" in run("mddecode in.mdc -o out.bmp").err
    assert np.abs(np.asarray(Image.open("out.bmp")) - profiles.linear_to_srgb(photo)).max() < 2


@pytest.mark.parametrize("extension", ["jpg", "png", "tif", "webp"])
def test_exif_and_gps_are_left_out_unless_asked_for(run, photo, extension):
    exif = Image.Exif()
    exif[ExifTags.Base.Model] = "Balloon"
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    Image.fromarray(photo).save(f"in.{extension}", exif=exif.tobytes())
    run(f"mdencode -q in.{extension} -o bare.mdc")
    assert mdcodec.inspect(Path("bare.mdc").read_bytes()).metadata == mdcodec.Metadata()
    run(f"mdencode -q in.{extension} --keep-metadata -o kept.mdc")
    run(f"mddecode kept.mdc -o out.{extension}")
    with Image.open(f"out.{extension}") as image:
        assert image.getexif()[ExifTags.Base.Model] == "Balloon"
        assert image.getexif().get_ifd(ExifTags.IFD.GPSInfo) == {ExifTags.GPS.GPSLatitudeRef: "N"}


@pytest.mark.parametrize("extension", ["tif", "avif", "jpg"])
def test_bad_exif_from_the_air_does_not_cost_the_picture(run, photo, extension):
    store(photo, exif=b"nonsense" * 9000)
    assert "EXIF" in run(f"mddecode in.mdc -o out.{extension}").err
    assert Image.open(f"out.{extension}").size == (128, 96)


@pytest.mark.parametrize("form", ["PNG", "JPEG", "TIFF", "PPM", "BMP", "WEBP", "GIF", "AVIF"])
def test_a_broken_file_gets_one_line_with_its_name_and_the_cause(run, photo, form):
    file = io.BytesIO()
    Image.fromarray(photo).save(file, form, compression="tiff_lzw")
    whole = file.getvalue()
    cases = [(b"", "empty"), (b"hello", "not a PNG"), (whole[: len(whole) // 2], "cut off")]
    for content, cause in [*cases, (whole[:20], "cut off")]:
        Path("bad file.png").write_bytes(content)
        (line,) = run("mdencode 'bad file.png'", code=1).err.splitlines()
        assert line.startswith("mdencode: bad file.png: ")
        assert cause in line
    assert [path.name for path in Path().iterdir()] == ["bad file.png"]
