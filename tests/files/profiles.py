"""Small ICC profiles whose effect is known by formula."""

import struct

import numpy as np

_D50 = (0.9642, 1.0, 0.8249)
_PRIMARIES = {
    b"r": (0.4361, 0.2225, 0.0139),
    b"g": (0.3851, 0.7169, 0.0971),
    b"b": (0.1431, 0.0606, 0.7141),
}
_LINEAR = b"curv" + bytes(8)


def _xyz(colour):
    return b"XYZ " + bytes(4) + struct.pack(">3i", *(round(65536 * part) for part in colour))


def _profile(kind, space, connection, tags):
    tags = {b"wtpt": _xyz(_D50), **tags}
    table, body = struct.pack(">I", len(tags)), b""
    for name, content in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(content))
        body += content
    header = struct.pack(">I4xI", 128 + len(table + body), 0x02100000) + kind + space + connection
    header += bytes(12) + b"acsp" + bytes(28) + _xyz(_D50)[8:]
    return header.ljust(128, b"\0") + table + body


def linear(channels):
    """Samples proportional to light, with sRGB's primaries."""
    if channels < 3:
        return _profile(b"mntr", b"GRAY", b"XYZ ", {b"kTRC": _LINEAR})
    tags = {name + b"XYZ": _xyz(colour) for name, colour in _PRIMARIES.items()}
    return _profile(b"mntr", b"RGB ", b"XYZ ", tags | {n + b"TRC": _LINEAR for n in _PRIMARIES})


def linear_to_srgb(samples):
    light = samples / 255
    return 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def black_ink_only():
    """A CMYK press whose cyan, magenta and yellow are clear."""
    ramp = bytes(range(256))
    identity = struct.pack(">9i", *(65536 * np.eye(3, dtype=int).ravel()))
    grid = bytes([255, 128, 128, 0, 128, 128]) * 8
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + identity + ramp * 4 + grid + ramp * 3
    return _profile(b"prtr", b"CMYK", b"Lab ", {b"A2B0": table})
