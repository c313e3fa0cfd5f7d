"""The Python programs in examples/. test_installation.py builds the Cython one."""

import re
import subprocess
from pathlib import Path

import numpy as np
from pictures import photograph
from PIL import Image

import mdcodec

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def example(commands, name, *arguments):
    line = ["python", EXAMPLES / name, *arguments]
    return subprocess.run(
        line, env=commands, capture_output=True, text=True, timeout=120, check=False
    )


def test_the_demo_shows_quality_falling_gently(commands, tmp_path):
    result = example(commands, "demo.py", "-o", tmp_path / "sheet.png")
    assert result.returncode == 0, result.stderr
    qualities = [float(figure) for figure in re.findall(r"(\S+) dB", result.stdout)]
    assert len(qualities) == 6
    assert qualities == sorted(qualities, reverse=True)
    assert qualities[0] > 28
    assert Image.open(tmp_path / "sheet.png").width == 3 * 512


def test_a_dask_cluster_archives_a_folder_past_a_bad_file(commands, tmp_path):
    pictures = [photograph(30, 40, seed=seed) for seed in range(3)]
    for number, picture in enumerate(pictures):
        Image.fromarray(picture).save(tmp_path / f"{number}.png")
    (tmp_path / "bad.png").write_text("broken")
    result = example(commands, "dask_folder.py", tmp_path, tmp_path / "archive")
    assert result.returncode == 1
    assert "bad.png: not a PNG" in result.stderr
    for number, picture in enumerate(pictures):
        disks = [tmp_path / f"archive/disk{disk}/{number}.png.mdc" for disk in (0, 2, 4, 5)]
        assert np.array_equal(mdcodec.decode(path.read_bytes() for path in disks), picture)
