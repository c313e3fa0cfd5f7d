"""Descriptions with a changed header and a right checksum (docs/format/packets.md)."""

import struct

from golden.reference.packets import checksum


def patched(description, offset, content):
    body = description[:offset] + content + description[offset + len(content) : -4]
    return body + struct.pack("<I", checksum(body))


def is_brief(description):
    return description[1] & 0x20


def with_id(description, number):
    return patched(description, 3 if is_brief(description) else 4, struct.pack("<I", number))


def with_size(description, width, height):
    if is_brief(description):  # The usual form has room for any size.
        sync, flags, _, number, index = struct.unpack_from("<BBBIB", description)
        lead = struct.pack("<BBHIH", sync, flags ^ 0x20, len(description) + 3, number, index)
        description = lead + bytes(4) + description[11:]
    return patched(description, 10, struct.pack("<HH", width, height))


def from_the_future(description):
    return patched(description, 1, bytes([description[1] + 0x40]))
