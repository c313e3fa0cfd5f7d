"""mdcodec.Receiver on the links of the field."""

import random

import numpy as np
import pytest
from forgery import from_the_future, with_id, with_size

import mdcodec


@pytest.fixture(scope="module")
def packets(photo):
    return mdcodec.encode(photo, packet_size=100, descriptions=30)


def test_a_stream_cut_anywhere_gives_the_picture_of_its_intact_packets(packets):
    flipped = packets[1][:50] + bytes([packets[1][50] ^ 4]) + packets[1][51:]
    too_long = packets[2][:2] + b"\xff" + packets[2][3:]
    pieces = [packets[0][40:], *packets[:14:-1], b"$$TELEMETRY,1,2\n", *packets[3:15]]
    stream = b"".join([*pieces, flipped, packets[3], too_long, packets[4]])
    receiver = mdcodec.Receiver()
    for start in range(0, len(stream), 37):
        receiver.feed(stream[start : start + 37])
    receiver.flush()
    (key,) = receiver.images()
    assert np.array_equal(receiver.picture(key), mdcodec.decode(packets[3:]))
    assert receiver.info(key) == mdcodec.inspect(packets[3:])
    counts = receiver.counts
    assert (counts.received, counts.repeated, counts.rejected) == (27, 2, 4)
    assert counts.skipped_bytes == 60 + 16 + 100 + 100


def test_the_same_photograph_with_other_settings_is_another_image(photo, packets):
    others = mdcodec.encode(photo, packet_size=100, descriptions=30, loss=0.1)
    receiver = mdcodec.Receiver()
    keys = receiver.feed(b"".join(a + b for a, b in zip(packets, others, strict=True)))
    assert [sorted(receiver.descriptions(key)) for key in keys] == [sorted(packets), sorted(others)]


def test_it_drops_the_stalest_image_and_hands_it_over(packets):
    dropped, seen = {}, []
    receiver = mdcodec.Receiver(
        max_images=2, on_drop=dropped.__setitem__, on_description=lambda _, new: seen.append(new)
    )
    stream = [packets[0], with_id(packets[0], 1), packets[1], with_id(packets[0], 2)]
    kept = receiver.feed(b"".join(stream))
    assert kept == receiver.images()
    assert (seen, list(dropped.values())) == (stream, [[stream[1]]])
    with pytest.raises(KeyError):
        receiver.picture(*dropped)
    receiver.discard(kept[0])
    assert receiver.images() == kept[1:]


def test_a_callback_may_use_the_receiver(packets):
    counts = []
    receiver = mdcodec.Receiver(
        on_description=lambda key, _: counts.append(receiver.info(key).received)
    )
    for packet in random.Random(0).sample(packets, 3):
        receiver.feed(packet, flush=True)
    assert counts == [1, 2, 3]


def test_refusals_are_counted_by_cause(packets):
    receiver = mdcodec.Receiver(max_pixels=10**7)
    assert receiver.feed(from_the_future(packets[0]) + with_size(packets[0], 4000, 4000)) == []
    assert (receiver.counts.newer_version, receiver.counts.too_large) == (1, 1)
