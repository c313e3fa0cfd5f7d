"""Encodes a folder of pictures on a Dask cluster, for archives that outgrow one machine.

    python examples/dask_folder.py PICTURES OUTPUT [--scheduler ADDRESS]

Each picture becomes six lossless descriptions, one in each of OUTPUT/disk0 to disk5. Any four disks
restore it exactly, and any one gives a preview. The workers must see both folders.
"""

import argparse
import sys
from pathlib import Path

from distributed import Client, LocalCluster, as_completed

import mdcodec


def archive(picture: Path, output: Path) -> int:
    # The cluster supplies the parallelism. Its threads do run at once, as encode releases the GIL.
    parts = mdcodec.encode(
        picture, descriptions=6, required=4, lossless=True, keep_metadata=True, threads=1
    )
    for disk, part in enumerate(parts):
        folder = output / f"disk{disk}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{picture.name}.mdc").write_bytes(part)
    return sum(map(len, parts))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--scheduler", help="default: a cluster on this machine")
    arguments = parser.parse_args()
    pictures = sorted(path for path in arguments.pictures.resolve().iterdir() if path.is_file())

    cluster = arguments.scheduler or LocalCluster(
        n_workers=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health checks use HTTP
    )
    failures = 0
    with Client(cluster) as client:
        jobs = client.map(archive, pictures, output=arguments.output.resolve())
        names = {job: picture.name for job, picture in zip(jobs, pictures, strict=True)}
        for job in as_completed(jobs):
            try:
                print(f"{names[job]}: {job.result()} bytes")
            except (OSError, ValueError) as error:
                print(error, file=sys.stderr)
                failures += 1
    if not arguments.scheduler:
        cluster.close()
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
