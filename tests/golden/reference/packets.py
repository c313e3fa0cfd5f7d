"""Headers and checksums: docs/format/packets.md."""

from typing import NamedTuple

from .fields import Fields, ceiling

# The bytes of the length, the id, the index, the sides and the method.
FORMS = (2, 4, 2, 4, 1), (6, 4, 2, 8, 1), (1, 4, 1, 3, 1)


class Packet(NamedTuple):
    index: int
    width: int
    height: int
    channels: int
    peak: int
    scheme: int
    variant: int
    payload: bytes  # without the share of the metadata


def checksum(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return crc ^ 0xFFFFFFFF


def number(data):
    return int.from_bytes(data, "little")


def skip_metadata(payload):
    fields = Fields(payload)
    wide, size, k = fields.u(1), fields.e(8) + 1, fields.e(2) + 1
    chunk = ceiling(size, k)
    return fields.rest()[chunk + (chunk & wide) :]


def parse(data):
    flags, rest = data[1], data[2:-4]
    header = []
    for size in FORMS[flags >> 4 & 3]:
        header.append(number(rest[:size]))
        rest = rest[size:]
    _, _, index, sides, kind = header
    height, width = divmod(sides, 16 ** FORMS[flags >> 4 & 3][3])
    if flags & 8:
        extras = rest[0]
        rest = rest[1 + (extras & 15) :]
        if extras & 16:
            rest = skip_metadata(rest)
    peak = 65535 if flags & 4 else 255
    return Packet(index, width, height, (flags & 3) + 1, peak, kind >> 5, kind & 31, rest)


def read_packets(stream):
    packets = []
    while stream:
        assert stream[0] == 0x9D and stream[1] >> 6 == 1
        length = number(stream[2 : 2 + FORMS[stream[1] >> 4 & 3][0]]) or 256
        data, stream = stream[:length], stream[length:]
        assert checksum(data[:-4]) == number(data[-4:])
        packets.append(parse(data))
    return packets
