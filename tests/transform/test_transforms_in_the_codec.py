import numpy as np
import pytest
from pictures import photograph, psnr
from PIL import Image

import mdcodec

DYADIC = ["haar", *(f"db{order}" for order in range(2, 9)), "median"]
BASES = ["single-tree", "double-tree", "time-frequency"]


def quality(image, **options):
    return psnr(image, mdcodec.decode(mdcodec.encode(image, descriptions=1, **options)))


@pytest.mark.parametrize(
    "tools",
    [{"transform": name} for name in DYADIC]
    + [{"basis": basis} for basis in BASES]
    + [{"basis": "time-frequency", "transform": name} for name in ("cdf53", "haar", "db4")],
    ids=lambda tools: "-".join(tools.values()),
)
def test_every_tool_decodes_under_loss(photo, tools):
    def qualities(**options):
        parts = mdcodec.encode(photo, descriptions=4, bpp=2, loss=(0, 0.75), **options)
        return np.array([psnr(photo, mdcodec.decode(parts[:count])) for count in (1, 2, 3, 4)])

    found = qualities(**tools)
    assert (np.diff(found) > -0.1).all() and found.mean() > qualities().mean() - 3


@pytest.mark.parametrize("transform", ["haar", "median"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 37, 2), (29, 1, 3), (45, 67, 4)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_integer_transforms_are_lossless(transform, shape, dtype):
    image = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    parts = mdcodec.encode(image, lossless=True, transform=transform)
    np.testing.assert_array_equal(mdcodec.decode(parts), image)


@pytest.mark.parametrize("basis", BASES)
def test_an_adaptive_basis_gains_on_stripes(basis):
    y, x = np.indices((256, 256))
    weave = 25 * np.sin(np.where(x < 128, 2.0 * x + 0.6 * y, 0.9 * x - 2.3 * y))
    image = (0.7 * photograph(256, 256, 1) + 38 + weave).astype(np.uint8)
    assert quality(image, bpp=0.5, basis=basis) > quality(image, bpp=0.5, basis="wavelet") + 1


def test_the_best_basis_gains_half_a_decibel_on_barbara(images):
    barbara = np.asarray(Image.open(images / "classic/barbara.png"))
    best = max(quality(barbara, bpp=0.5, basis=basis) for basis in BASES)
    assert best >= quality(barbara, bpp=0.5, basis="wavelet") + 0.5
