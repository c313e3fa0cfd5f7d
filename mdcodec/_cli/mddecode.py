"""mddecode: descriptions to pictures."""

import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from mdcodec import _arguments, _core
from mdcodec._cli import sources, values
from mdcodec._cli.command import Command, write_all
from mdcodec._cli.gallery import Gallery
from mdcodec._files import WRITTEN, atomic


def main(argv: Sequence[str] | None = None) -> int:
    command = Command(
        "mddecode",
        "Decode whatever descriptions have arrived, from files or live, to pictures.",
        [
            "parts/photo.1.mdc parts/photo.3.mdc -o out.png",
            "station-a.bin station-b.bin -o received/",
            "udp://127.0.0.1:5000 --record pass.mdc --timeout 60 -o received/",
        ],
    )
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a file, a folder, udp://HOST:PORT, a device, or - for standard input",
    )
    add(
        "-o",
        "--output",
        default=".",
        help="a FOLDER/ (default: this one), a picture such as out.png, or - for standard output",
    )
    add("--format", choices=WRITTEN, metavar="EXT", help="for a folder or -: png, tif, jpg ...")
    add("-f", "--force", action="store_true", help="replace files that are there")

    add = command.add_argument_group("listening").add_argument
    add("--record", type=Path, metavar="FILE", help="also save each new description as it comes")
    add(
        "--timeout",
        type=values.positive,
        metavar="SECONDS",
        help="stop after so long with no new description",
    )
    add("--interface", help="for multicast: this machine's address (IPv4) or interface (IPv6)")

    add = command.add_argument_group("method").add_argument
    add("--solver", choices=_arguments.SOLVERS, default="auto", help="abx: the a/b/x recursion")
    steps = values.whole(1, _core.MAX_ITERATIONS)
    add("--iterations", type=steps, metavar="N", help="the solver's steps")
    add("--threads", type=values.whole(), metavar="N", help="default: the available cores")
    sources.add_limits(command)
    return command.run(_run, argv)


class _Recording:
    """A file that only ever holds whole descriptions. If the disk fills, reception goes on."""

    def __init__(self, command: Command, arguments: Namespace, names: list[str]) -> None:
        self._command, self._path, self._force = command, arguments.record, arguments.force
        self._descriptor: int | None = None
        self._size, self._ended = 0, not self._path
        if self._path:
            atomic.check_free(self._path, replace=self._force)
            if self._path.resolve() in (Path(name).resolve() for name in names):
                command.error(f"{self._path} is an input, so it cannot be the recording too")

    def add(self, description: bytes) -> None:
        if self._ended:
            return
        try:
            if self._descriptor is None:  # Not before now, so that a false start replaces nothing.
                self._path.parent.mkdir(parents=True, exist_ok=True)
                fresh = os.O_TRUNC if self._force or atomic.is_device(self._path) else os.O_EXCL
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | fresh, 0o666)
            write_all(self._descriptor, [description])
            self._size += len(description)
        except OSError as error:
            self._command.fail(error, self._path)
            self._ended = True
            if self._descriptor is not None:
                with suppress(OSError):
                    os.ftruncate(self._descriptor, self._size)

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)


def _run(command: Command, arguments: Namespace) -> None:
    names = sources.expand(arguments.inputs)
    live = [name for name in names if sources.is_live(name)]
    files = [name for name in names if name not in live]
    gallery = Gallery(command, arguments, bool(live))
    recording = _Recording(command, arguments, files)
    with ExitStack() as stack:
        stack.callback(recording.close)
        if live:
            station = _listen(command, arguments, gallery, recording, files, live, stack)
        else:
            station = _replay(command, arguments, gallery, recording, files)
    station.conclude(arguments.inputs)
    counts = station.counts()
    if counts.received and (live or counts.repeated or counts.rejected):
        command.report(station.account())


def _replay(
    command: Command,
    arguments: Namespace,
    gallery: Gallery,
    recording: _Recording,
    files: list[str],
) -> sources.Station:
    def check_single(images: int) -> None:
        if images > 1 and not gallery.is_folder:
            raise ValueError("the input holds several images; give -o a folder, such as -o out/")

    def dropped(key: int, descriptions: list[bytes]) -> None:
        check_single(2)
        gallery.show(key, descriptions)

    station = sources.Station(command, arguments, files, lambda _, new: recording.add(new), dropped)
    for name in files:
        station.read(name)
    keys = station.receiver.images()
    check_single(len(keys))
    gallery.stems = station.stems()
    for key in keys:
        gallery.show(key, station.receiver.descriptions(key))
    return station


def _listen(
    command: Command,
    arguments: Namespace,
    gallery: Gallery,
    recording: _Recording,
    files: list[str],
    live: list[str],
    stack: ExitStack,
) -> sources.Station:
    from mdcodec._cli.listen import Listener

    def gained(key: int, description: bytes) -> None:
        recording.add(description)
        listener.gained(key)

    listener = Listener(gallery)
    station = sources.Station(command, arguments, files + live, gained, listener.dropped)
    opened = [station.open(name, stack) for name in live]
    with listener.catching_signals():
        if live != ["-"]:
            command.report(f"listening on {', '.join(live)}; Ctrl-C stops and saves")
        for name in files:
            station.read(name)
        listener.listen(station, opened, arguments.timeout)
    return station
