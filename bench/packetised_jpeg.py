"""A model of SSDV: baseline JPEG cut into packets, with no parity.

The JPEG is real, with 4:2:0 sampling and the standard Huffman tables, and its tables and markers
travel free. The loss is applied to its decoded pixels: a 16 x 16 block is lost if any of its bytes
is, and is then filled with the mean colour of the last block that arrived.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import rivals
from common import Pixels

HEADER = 19  # bytes in each packet, with the checksum
BLOCK = 16


def _scan(image: Pixels, quality: int, **options: int) -> bytes:
    file = rivals.save(image, "JPEG", quality=quality, subsampling=2, **options)
    return file[file.index(b"\xff\xda\x00\x0c") + 14 : -2]


def _unstuffed(scan: bytes) -> bytes:
    return scan.replace(b"\xff\x00", b"\xff")


class PacketisedJpeg:
    def __init__(self, image: Pixels, count: int, packet_size: int) -> None:
        payload = packet_size - HEADER
        quality = rivals.largest_within(count * payload, lambda q: _unstuffed(_scan(image, q)))
        self._decoded = rivals.read(rivals.save(image, "JPEG", quality=quality, subsampling=2))
        # Restart markers show each block's share of the bytes.
        blocks = re.split(rb"\xff[\xd0-\xd7]", _scan(image, quality, restart_marker_blocks=1))
        edges = np.cumsum([0, *map(len, blocks)])
        places = edges / edges[-1] * len(_unstuffed(_scan(image, quality))) // payload
        self._packets = [range(int(a), int(b) + 1) for a, b in pairwise(places)]

    def picture(self, kept: Sequence[int]) -> Pixels:
        picture, arrived = self._decoded.copy(), set(kept)
        columns = -(-picture.shape[1] // BLOCK)
        last = np.full((1, 1, 3), 128, np.uint8)
        for number, packets in enumerate(self._packets):
            y, x = (BLOCK * place for place in divmod(number, columns))
            block = picture[y : y + BLOCK, x : x + BLOCK]
            if arrived.issuperset(packets):
                last = block
            else:
                block[:] = last.mean(axis=(0, 1)).round()
        return picture
