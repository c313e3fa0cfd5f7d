"""The package's own exception."""


class DecodeError(ValueError):
    """The descriptions give no picture.

    `reason` is "no-data" (none is intact), "mixed" (they belong to several images), "version"
    (a newer format), "limit" (more than `max_pixels`) or "damaged" (intact, but senseless).
    """

    __module__ = "mdcodec"

    def __init__(self, message: str, reason: str = "damaged") -> None:
        super().__init__(message)
        self.reason = reason
