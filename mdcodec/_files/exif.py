"""The orientation of a picture, and the EXIF that is worth carrying."""

from PIL import ExifTags, Image

from mdcodec._files.picture import Picture

PREFIX = b"Exif\0\0"
_TAG = ExifTags.Base
# The tags of the main directory that describe the photograph, and not how a file stores it.
_DESCRIPTIVE = (
    *(_TAG.ImageDescription, _TAG.Make, _TAG.Model, _TAG.Software, _TAG.DateTime, _TAG.Artist),
    *(_TAG.Copyright, _TAG.XResolution, _TAG.YResolution, _TAG.ResolutionUnit, _TAG.Rating),
    *(_TAG.DocumentName, _TAG.HostComputer, _TAG.XPTitle, _TAG.XPComment, _TAG.XPAuthor),
    *(_TAG.XPKeywords, _TAG.XPSubject),
)


def take(picture: Picture, source: Image.Image | bytes, *, keep: bool) -> None:
    """Note the orientation, and if asked the rest, from a loaded image or a TIFF file."""
    try:
        if isinstance(source, bytes):
            exif = Image.Exif()
            exif.load(source)
        else:
            exif = source.getexif()
        picture.orientation = exif.get(_TAG.Orientation, 1)
        if keep:
            kept = Image.Exif()
            kept.update({tag: exif[tag] for tag in _DESCRIPTIVE if tag in exif})
            for directory in (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo):
                if tags := dict(exif.get_ifd(directory)):
                    tags.pop(ExifTags.IFD.Interop, None)  # an offset into the old file
                    kept[directory] = tags
            picture.exif = kept.tobytes().removeprefix(PREFIX) if kept else None
    except Exception:  # noqa: BLE001 - Pillow fails in many ways; none may cost the picture.
        if keep or not isinstance(source, bytes):
            picture.notices.append("the EXIF data is damaged, and is ignored")


def turn_upright(picture: Picture) -> None:
    pixels, orientation = picture.pixels, picture.orientation
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    picture.pixels, picture.orientation = pixels, 1
