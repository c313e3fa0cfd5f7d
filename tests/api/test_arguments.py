"""What encode and decode accept, and how they refuse the rest."""

import pickle
import re
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from forgery import from_the_future, with_size
from pictures import photograph

import mdcodec
from mdcodec import _arguments

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({"descriptions": 0}, ValueError),
        ({"descriptions": 65536}, ValueError),
        ({"descriptions": 2.0}, TypeError),
        ({"descriptions": True}, TypeError),
        ({"packet_size": 47}, ValueError),
        ({"size": -1}, ValueError),
        ({"size": 2**64}, ValueError),
        ({"bpp": float("nan")}, ValueError),
        ({"bpp": "1"}, TypeError),
        ({"psnr": 0}, ValueError),
        ({"lossless": "no"}, TypeError),
        ({"loss": 10}, ValueError),
        ({"loss": (0.5, 0.1)}, ValueError),
        ({"loss": (0, 0.1, 0.2)}, ValueError),
        ({"loss": "10%"}, TypeError),
        ({"scheme": "jpeg"}, ValueError),
        ({"effort": 3}, TypeError),
        ({"threads": 0}, ValueError),
        ({"tag": "x" * 16}, ValueError),
        ({"tag": "\x1b[2J"}, ValueError),
        ({"metadata": b"raw"}, TypeError),
        ({"bpp": 1, "psnr": 30}, ValueError),
        ({"required": 2, "loss": 0.1}, ValueError),
        ({"required": 5, "descriptions": 4}, ValueError),
    ],
)
def test_a_bad_keyword_is_refused_by_name(photo, keywords, error):
    with pytest.raises(error, match=next(iter(keywords))):
        mdcodec.encode(photo, **keywords)


@pytest.mark.parametrize(
    ("image", "error", "words"),
    [
        (np.zeros((4, 4), np.float32), TypeError, "astype"),
        (np.zeros((4, 4), np.int16), TypeError, "uint8 or uint16"),
        (np.zeros((4, 4, 5), np.uint8), ValueError, "channels"),
        (np.zeros(4, np.uint8), ValueError, "H x W"),
        (np.zeros((0, 4), np.uint8), ValueError, "sides"),
        ([[1, 2]], TypeError, "NumPy array"),
        ("no such file.png", FileNotFoundError, "no such file.png"),
    ],
)
def test_a_bad_image_is_refused(image, error, words):
    with pytest.raises(error, match=words):
        mdcodec.encode(image)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("SCHEME", _arguments.SCHEMES),
        ("TRANSFORM", _arguments.TRANSFORMS),
        ("BASIS", _arguments.BASES),
        ("EFFORT", _arguments.EFFORTS),
        ("SOLVER", _arguments.SOLVERS),
    ],
)
def test_names_have_the_numbers_of_the_c_header(kind, names):
    header = (ROOT / "csrc/include/mdcodec.h").read_text()
    declared = re.findall(rf"MDC_{kind}_(\w+) = (\d+)", header)
    assert {name.lower().replace("_", "-"): int(n) for name, n in declared} == {
        name: number for number, name in enumerate(names)
    }


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "view",
    [
        lambda a: a[3:30, 5:41],
        lambda a: a[::2, ::3],
        lambda a: a[::-1],
        lambda a: a[:, ::-1, ::-1],
        lambda a: a[:, :, 1],
        lambda a: a[7:8],
        lambda a: a[:, 7:8],
        np.asfortranarray,
        lambda a: np.broadcast_to(a[0], a.shape),
        lambda a: a.astype(a.dtype.newbyteorder(">")),
        lambda a: np.frombuffer(b"x" + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
    ],
)
def test_any_layout_gives_the_bytes_of_a_contiguous_copy(view, dtype):
    image = view(photograph(40, 48, dtype=dtype))
    assert mdcodec.encode(image) == mdcodec.encode(np.array(image, dtype, order="C"))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "shape",
    [(1, 1), (1, 37, 3), (37, 1, 2), (16, 16, 4), (31, 53, 1), (8, 30000), (30000, 8)],
)
def test_shape_and_type_come_back_from_one_description(shape, dtype):
    image = np.resize(np.arange(251, dtype=dtype), shape)
    decoded = mdcodec.decode(mdcodec.encode(image, effort="fast")[-1:])
    assert (decoded.shape, decoded.dtype) == (shape, dtype)


@pytest.mark.parametrize("kind", ["noise", "flat", "text"])
def test_extreme_content_keeps_to_its_budget_and_can_be_exact(kind):
    noise = np.random.default_rng(0).integers(0, 256, (64, 80, 3), np.uint8)
    image = {"noise": noise, "flat": noise * 0 + 77, "text": (noise[..., 0] > 60) * np.uint8(255)}
    assert sum(map(len, mdcodec.encode(image[kind], size=900))) <= 900
    assert np.array_equal(mdcodec.decode(mdcodec.encode(image[kind], lossless=True)), image[kind])


def test_too_small_a_budget_names_the_least_that_works(photo):
    with pytest.raises(ValueError) as refusal:
        mdcodec.encode(photo, size=9)
    least = int(re.search(r"least that works is (\d+) bytes", str(refusal.value))[1])
    assert sum(map(len, mdcodec.encode(photo, size=least))) <= least
    with pytest.raises(ValueError):
        mdcodec.encode(photo, size=least - 1)


def test_pixels_are_not_copied_in_either_direction():
    image = np.zeros((600, 800, 3), np.uint8)
    tracemalloc.start()
    parts = mdcodec.encode(image[:, 10:], effort="fast")
    encoding_peak = tracemalloc.get_traced_memory()[1]
    mdcodec.decode(parts)
    decoding_peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert encoding_peak < 0.1 * image.nbytes
    assert decoding_peak < 1.1 * image.nbytes


def test_other_threads_run_during_an_encode(photo):
    # With no forced switches, this thread can stop the worker only if that lets go of the GIL.
    turns, interval = list(range(300)), sys.getswitchinterval()

    def work():
        while turns:
            turns.pop()
            mdcodec.encode(photo, threads=1)

    worker = threading.Thread(target=work)
    sys.setswitchinterval(1000)
    worker.start()
    left = len(turns)
    turns.clear()
    sys.setswitchinterval(interval)
    worker.join()
    assert left > 0


def test_threads_may_encode_at_once(photo):
    results = []
    threads = [
        threading.Thread(target=lambda: results.append(mdcodec.encode(photo))) for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [mdcodec.encode(photo)] * 3


def test_decode_takes_any_bytes_like_objects(photo):
    parts = mdcodec.encode(photo)
    gapped = np.repeat(np.frombuffer(parts[3], np.uint8), 2)[::2]
    forms = iter([bytearray(parts[0]), memoryview(parts[1]), b"", parts[2], gapped])
    assert np.array_equal(mdcodec.decode(forms), mdcodec.decode(b"".join(parts)))
    for wrong in ("photo.mdc", ["photo.mdc"], None, [7]):
        with pytest.raises(TypeError, match="bytes-like"):
            mdcodec.decode(wrong)


def test_a_decode_error_says_which_and_survives_pickling(photo):
    first, second = mdcodec.encode(photo)[0], mdcodec.encode(photo, bpp=1)[0]
    cases = [
        ("no-data", [], "description"),
        ("no-data", [first[:-1]], "description"),
        ("mixed", [first, second], "images"),
        ("version", [from_the_future(first)], "newer"),
        ("limit", [with_size(first, 60000, 60000)], "max_pixels"),
    ]
    for reason, descriptions, words in cases:
        with pytest.raises(mdcodec.DecodeError, match=words) as caught:
            mdcodec.decode(descriptions)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (type(copy), str(copy)) == (mdcodec.DecodeError, str(caught.value))
        assert copy.reason == reason


def test_inspect_tells_what_more_would_bring(photo):
    parts = mdcodec.encode(photo, descriptions=6, required=3, lossless=True, tag="K1ABC")
    info = mdcodec.inspect(parts[2:5] * 2)
    assert (info.width, info.height, info.channels, info.depth) == (128, 96, 3, 8)
    assert (info.received, info.total, info.required, info.next_gain) == (3, 6, 3, None)
    assert (info.lossless, info.tag) == (True, "K1ABC")
    assert mdcodec.inspect(parts[:1]).next_gain in (2, 3)
