"""Sizes, qualities and exactness, as asked for."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pictures import photograph, psnr

import mdcodec

EFFORTS = ["fast", "default", "best"]


def total(parts):
    return sum(map(len, parts))


def awkward_pictures():
    random = np.random.default_rng(0)
    strokes = np.kron(random.random((20, 40)) < 0.3, np.ones((3, 2))).astype(np.uint8) * 255
    return {
        "noise": random.integers(0, 256, (61, 67, 3), dtype=np.uint8),
        "deep noise": random.integers(0, 65_536, (40, 43, 4), dtype=np.uint16),
        "flat": np.full((64, 64, 3), (200, 30, 90), np.uint8),
        "text": strokes,
        "deep text": strokes.astype(np.uint16) * 257,
        "checkers": (np.indices((64, 64, 3)).sum(axis=0) % 2 * 255).astype(np.uint8),
        "strip": photograph(8, 30_000, 1),
    }


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_a_size_is_never_exceeded_and_nearly_used(photo, effort, count):
    for size in (1999, 6001):
        parts = mdcodec.encode(photo, descriptions=count, size=size, effort=effort)
        assert len(parts) == count
        assert 0.98 * size <= total(parts) <= size


def test_many_tiny_descriptions_still_use_the_budget(photo):
    parts = mdcodec.encode(photo, descriptions=200, size=8999, loss=0.1)
    assert 0.98 * 8999 <= total(parts) <= 8999
    assert psnr(photo, mdcodec.decode(parts[::-1][:190])) > 30


@pytest.mark.parametrize("packet_size", [48, 51, 255, 1200])
def test_packets_have_exactly_their_size(photo, packet_size):
    parts = mdcodec.encode(photo, packet_size=packet_size, size=5000)
    assert [len(part) for part in parts] == [packet_size] * (5000 // packet_size)
    parts = mdcodec.encode(photo, packet_size=packet_size, lossless=True)
    assert {len(part) for part in parts} == {packet_size}
    assert np.array_equal(mdcodec.decode(parts), photo)


@pytest.mark.parametrize("layout", [{"descriptions": 1}, {}, {"packet_size": 100}])
@pytest.mark.parametrize("target", [30, 36, 47])
def test_a_psnr_is_reached_without_waste(photo, layout, target):
    parts = mdcodec.encode(photo, psnr=target, **layout)
    assert (
        target
        <= psnr(photo, mdcodec.decode(parts))
        < target + (1.5 if layout != {"descriptions": 1} else 0.3)
    )


def test_a_psnr_beyond_any_rounding_gives_the_exact_picture(photo):
    assert np.array_equal(mdcodec.decode(mdcodec.encode(photo, psnr=120)), photo)


def test_a_budget_that_holds_the_exact_picture_gives_it(photo):
    exact = total(mdcodec.encode(photo, descriptions=1, lossless=True))
    parts = mdcodec.encode(photo, descriptions=1, size=exact + 50)
    assert np.array_equal(mdcodec.decode(parts), photo)


@pytest.mark.parametrize(
    "layout",
    [{}, {"descriptions": 1}, {"descriptions": 300}, {"packet_size": 48}, {"tag": "N0CALL"}],
)
def test_the_least_budget_that_a_refusal_names_is_the_least_that_works(photo, layout):
    with pytest.raises(ValueError, match="least that works") as refusal:
        mdcodec.encode(photo, size=20, **layout)
    least = int(re.search(r"is (\d+) bytes", str(refusal.value)).group(1))
    assert mdcodec.decode(mdcodec.encode(photo, size=least, **layout)).shape == photo.shape
    with pytest.raises(ValueError, match="least that works"):
        mdcodec.encode(photo, size=least - 1, **layout)


@pytest.mark.parametrize("name", awkward_pictures())
@pytest.mark.parametrize("effort", ["fast", "default"])
def test_awkward_pictures_work(name, effort):
    picture = awkward_pictures()[name]
    for layout in ({}, {"packet_size": 200}):
        parts = mdcodec.encode(picture, lossless=True, effort=effort, **layout)
        assert np.array_equal(mdcodec.decode(parts), picture)
        parts = mdcodec.encode(picture, psnr=33, effort=effort, **layout)
        assert psnr(picture, mdcodec.decode(parts)) >= 33


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40), st.integers(1, 4)),
    dtype=st.sampled_from([np.uint8, np.uint16]),
    layout=st.sampled_from(
        [{}, {"descriptions": 1}, {"descriptions": 300}, {"packet_size": 48}, {"required": 2}]
    ),
    effort=st.sampled_from(EFFORTS),
)
def test_every_shape_comes_back(shape, dtype, layout, effort):
    picture = photograph(*shape, dtype=dtype)
    parts = mdcodec.encode(picture, lossless=True, effort=effort, **layout)
    assert np.array_equal(mdcodec.decode(parts), picture)
    parts = mdcodec.encode(picture, psnr=35, effort=effort, **layout)
    assert psnr(picture, mdcodec.decode(parts)) >= 35
    assert mdcodec.decode(parts[-1:]).shape == picture.shape


def test_white_noise_is_coded_within_half_a_bit_of_the_shannon_bound():
    noise = np.random.default_rng(0).normal(128, 30, (256, 256)).clip(0, 255).astype(np.uint8)
    bound = 10 * np.log10(255**2 / noise.var() * 4**3)
    default, fast = (
        psnr(noise, mdcodec.decode(mdcodec.encode(noise, descriptions=1, bpp=3, effort=effort)))
        for effort in ("default", "fast")
    )
    assert bound - 3 < default < bound
    assert default > fast + 1  # what the trellis is for
