"""Fixtures for all the tests. pictures.py generates pictures of any size and type."""

from pathlib import Path

import pytest
from pictures import photograph


@pytest.fixture(scope="session")
def images():
    """The folder of public test images beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "images"
    if not folder.is_dir():
        pytest.skip("the public test images are not at ../shared/images")
    return folder


@pytest.fixture(scope="session")
def photo():
    """A generated, read-only 128 x 96 RGB picture."""
    picture = photograph()
    picture.flags.writeable = False
    return picture
