"""What decode makes of damaged, repeated, reordered and foreign descriptions."""

import numpy as np
import pytest
from pictures import photograph

import mdcodec


@pytest.fixture(scope="module")
def packets(photo):
    return mdcodec.encode(photo, packet_size=100, size=3000)


def test_order_repeats_and_joining_do_not_matter(packets):
    some = packets[3:20]
    expected = mdcodec.decode(some)
    for arrangement in (some[::-1], some + some, [b"junk".join(some)]):
        assert np.array_equal(mdcodec.decode(arrangement), expected)


def test_any_flipped_bit_drops_that_packet_alone(packets):
    expected = mdcodec.decode(packets[1:12])
    for bit in range(0, 800, 3):
        damaged = bytearray(packets[0])
        damaged[bit // 8] ^= 1 << bit % 8
        assert np.array_equal(mdcodec.decode([damaged, *packets[1:12]]), expected)


@pytest.mark.parametrize("descriptions", [[], [b""], [bytes(100)]])
def test_nothing_usable_is_an_error(descriptions):
    with pytest.raises(mdcodec.DecodeError, match="no usable description"):
        mdcodec.decode(descriptions)


@pytest.mark.parametrize("change", [{"loss": 0.05}, {"effort": "fast"}, {"tag": "other"}])
def test_other_settings_make_another_image(photo, packets, change):
    others = mdcodec.encode(photo, packet_size=100, size=3000, **change)
    with pytest.raises(mdcodec.DecodeError, match="several images"):
        mdcodec.decode([packets[0], others[1]])


@pytest.mark.parametrize(
    "settings",
    [
        {"descriptions": 1, "size": 300_000, "effort": "fast"},
        {"packet_size": 1200, "size": 200_000, "loss": 0.1},
    ],
)
def test_threads_change_neither_bytes_nor_pixels_where_a_layer_is_shared(settings):
    picture = np.tile(photograph(200, 300), (5, 5, 1))
    parts = mdcodec.encode(picture, threads=1, **settings)
    assert mdcodec.encode(picture, threads=3, **settings) == parts
    some = parts[: -len(parts) // 5] or parts
    assert np.array_equal(mdcodec.decode(some, threads=1), mdcodec.decode(some, threads=3))
