"""Picture files, in and out."""

# What is read and written. A file's contents, not its extension, decide how it is read.
WRITTEN = (
    "png",
    "tif",
    "tiff",
    "jpg",
    "jpeg",
    "pnm",
    "ppm",
    "pgm",
    "pam",
    "webp",
    "avif",
    "bmp",
    "gif",
)
EXTENSIONS = (*WRITTEN, "pbm", "jpe", "jfif", "mpo", "jp2")
