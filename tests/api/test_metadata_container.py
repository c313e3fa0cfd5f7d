"""The container of docs/format/metadata.md."""

import tracemalloc
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdcodec
from mdcodec import Metadata
from mdcodec._metadata import pack, unpack


def test_the_bytes_are_those_of_the_specification():
    assert pack(Metadata()) == b""
    assert pack(Metadata(exif=b"II", max_value=1023)) == b"\xd7\x02\x02II\x03\x02\xff\x03"
    deflated = zlib.compress(b"abc" * 100)
    container = b"\xd7\x81" + bytes([len(deflated)]) + deflated + b"\x02\x81\x01" + b"e" * 129
    assert unpack(container + b"\x55\x01?") == Metadata(icc_profile=b"abc" * 100, exif=b"e" * 129)


def test_metadata_travels_within_the_budget(photo):
    metadata = Metadata(icc_profile=bytes(range(256)) * 9, exif=b"MM\0*", max_value=200)
    parts = mdcodec.encode(photo, size=4000, metadata=metadata)
    assert sum(map(len, parts)) <= 4000
    assert mdcodec.inspect(parts).metadata == metadata


def test_too_much_metadata_is_refused(photo):
    with pytest.raises(ValueError, match="4194304"):
        mdcodec.encode(photo, metadata=Metadata(exif=bytes(2**22 + 1)))


def test_a_compression_bomb_is_not_inflated():
    bomb = zlib.compress(bytes(1 << 25), 1)
    length = bytes([len(bomb) & 127 | 128, len(bomb) >> 7 & 127 | 128, len(bomb) >> 14])
    tracemalloc.start()
    metadata = unpack(b"\xd7\x01\x01p\x82" + length + bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert metadata == Metadata(icc_profile=b"p")
    assert peak < 10 << 20


@settings(derandomize=True, database=None, max_examples=100)
@given(st.binary(max_size=12))
def test_damage_costs_only_the_records_from_there_on(tail):
    assert unpack(b"\xd7\x01\x01p" + tail).icc_profile == b"p"
    assert unpack(b"x" + tail) == Metadata()
