"""The packages, installed outside the checkout, with their declared dependencies and no others.

To need no network and little time, they are built without isolation or optimisation, and the
dependencies are linked in from the environment of the tests.
"""

import os
import shutil
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import tifffile
from packaging.requirements import Requirement
from pictures import photograph

import mdcodec

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
ENVIRONMENT |= {"CFLAGS": "-O0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}


def call(*line, cwd, **variables):
    result = subprocess.run(
        line, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, timeout=600, check=False
    )
    assert result.returncode == 0, (result.stdout + result.stderr).decode()[-4000:]
    return result.stdout


def install(source, folder):
    """Install into a new environment, and return its site-packages."""
    venv.create(folder, symlinks=True)
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    wheels = folder / "wheels"
    pip = sys.executable, "-m", "pip"
    call(*pip, "wheel", *options[:3], "--no-cache-dir", "-w", wheels, source, cwd=folder)
    call(*pip, "--python", "bin/python", "install", *options, *wheels.iterdir(), cwd=folder)
    (site,) = folder.glob("lib/python*/site-packages")
    (installed,) = metadata.distributions(name="mdcodec", path=[str(site)])
    for requirement in map(Requirement, installed.requires):
        if requirement.marker is None:
            dependency = metadata.distribution(requirement.name)
            for name in {file.parts[0] for file in dependency.files} - {"..", "__pycache__"}:
                (site / name).symlink_to(dependency.locate_file(name))
    return site


def do_the_main_job(folder):
    deep = photograph(40, 50, dtype=np.uint16)
    tifffile.imwrite(folder / "deep.tif", deep)
    call("bin/mdencode", "deep.tif", "--lossless", "--required", "2", cwd=folder)
    call("bin/mddecode", "deep.1.mdc", "deep.3.mdc", "-o", "out.png", cwd=folder)
    call("bin/mdencode", "out.png", "--lossless", "-o", "again.mdc", cwd=folder)
    assert np.array_equal(mdcodec.decode((folder / "again.mdc").read_bytes()), deep)
    assert b"16-bit RGB" in call("bin/mdinfo", "again.mdc", cwd=folder)
    call("bin/mdsim", "deep.tif", "-o", "report.png", cwd=folder)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository with the files of this one, as they are now, and nothing built."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    copy = tmp_path_factory.mktemp("checkout")
    names = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in map(os.fsdecode, names.split(b"\0")[:-1]):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        call(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def site(checkout, tmp_path_factory):
    """The site-packages of a wheel that was built from the sdist."""
    call(sys.executable, "-m", "build", "--sdist", "--no-isolation", cwd=checkout)
    (sdist,) = checkout.glob("dist/*.tar.gz")
    return install(sdist, tmp_path_factory.mktemp("wheel"))


def test_a_wheel_from_the_sdist_does_the_main_job(site):
    do_the_main_job(site.parents[2])
    (installed,) = metadata.distributions(name="mdcodec", path=[str(site)])
    assert installed.version == mdcodec.__version__
    assert {"py.typed", "_core.pyi", "LICENSE"} <= {file.name for file in installed.files}


def test_a_git_url_does_the_main_job(checkout, tmp_path):
    install(f"git+{checkout.as_uri()}", tmp_path)
    do_the_main_job(tmp_path)


def test_the_cython_example_builds_against_the_wheel(site, tmp_path, photo):
    shutil.copytree(ROOT / "examples/cython_module", tmp_path, dirs_exist_ok=True)
    call(sys.executable, "setup.py", "build_ext", "--inplace", cwd=tmp_path, PYTHONPATH=str(site))
    np.save(tmp_path / "photo.npy", photo)
    script = "import frames, numpy; print(frames.packets(numpy.load('photo.npy'), 9, 100))"
    printed = call(sys.executable, "-c", script, cwd=tmp_path).decode()
    assert printed == f"{mdcodec.encode(photo, descriptions=9, packet_size=100)}\n"
