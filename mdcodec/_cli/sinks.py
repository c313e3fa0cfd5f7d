"""Where mdencode's descriptions go."""

import os
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from mdcodec._cli.command import write_all
from mdcodec._files import EXTENSIONS, atomic

_UDP_BITRATE = 10**7


class Sink(Protocol):
    def put(self, name: str, parts: list[bytes]) -> str:
        """Take the descriptions of the input `name`, and say where they went."""


class Folder:
    """NAME.0.mdc, NAME.1.mdc and so on; or, for packets, one NAME.mdc."""

    def __init__(self, path: Path, names: list[str], arguments: Namespace) -> None:
        self._path, self._arguments = path, arguments
        self._stems = _distinct_stems(names)

    def put(self, name: str, parts: list[bytes]) -> str:
        stem = self._stems[name]
        if self._arguments.packet_size:
            files = {self._path / f"{stem}.mdc": parts}
        else:
            files = {self._path / f"{stem}.{i}.mdc": [part] for i, part in enumerate(parts)}
        atomic.write(dict(files), replace=self._arguments.force)
        first, *others = files
        return f"{first} ... {others[-1].name}" if others else str(first)


class Stream:
    """One file, end to end, which appears when the last picture is in it."""

    def __init__(self, path: Path, replace: bool, stack: ExitStack) -> None:
        self._path = path
        self._draft = stack.enter_context(atomic.Draft(path, replace=replace))

    def put(self, name: str, parts: list[bytes]) -> str:
        self._draft.write(parts)
        return str(self._path)


class Pipe:
    """Standard output, a named pipe or a serial port."""

    def __init__(self, target: str, bitrate: int | None, stack: ExitStack) -> None:
        self._pace = Pace(bitrate)
        if target == "-":
            self._name, self._descriptor = "standard output", sys.stdout.fileno()
        else:
            self._name, self._descriptor = target, os.open(target, os.O_WRONLY | os.O_NOCTTY)
            stack.callback(os.close, self._descriptor)

    def put(self, name: str, parts: list[bytes]) -> str:
        with atomic.naming(self._name):
            write_all(self._descriptor, self._pace(parts))
        return self._name


class Datagrams:
    """One UDP datagram for each description."""

    def __init__(self, url: str, arguments: Namespace, stack: ExitStack) -> None:
        from mdcodec._cli import udp

        address = udp.Address(url, arguments.interface)
        self._url, self._address, self._limit = url, address.address, udp.MAX_DATAGRAM
        self._socket = stack.enter_context(address.sender(arguments.ttl))
        self._pace = Pace(arguments.bitrate or _UDP_BITRATE)

    def put(self, name: str, parts: list[bytes]) -> str:
        if (size := max(map(len, parts))) > self._limit:
            raise ValueError(f"{size} bytes do not fit in a datagram; use --packet-size 1200")
        with atomic.naming(self._url):
            for part in self._pace(parts):
                self._socket.sendto(part, self._address)
        return self._url


class Pace:
    """Lets descriptions through no faster than a bit rate, from one picture to the next too."""

    _SLACK = 0.01  # Seconds of oversleeping that may be made up for.

    def __init__(self, bitrate: int | None) -> None:
        self._bitrate, self._due = bitrate, time.monotonic()

    def __call__(self, parts: list[bytes]) -> Iterator[bytes]:
        for part in parts:
            if self._bitrate:
                now = time.monotonic()
                time.sleep(max(self._due - now, 0))
                self._due = max(self._due, now - self._SLACK) + 8 * len(part) / self._bitrate
            yield part


def open_sink(names: list[str], arguments: Namespace, stack: ExitStack) -> Sink:
    target: str = arguments.output
    path = Path(target)
    if target.startswith("udp://"):
        return Datagrams(target, arguments, stack)
    if "://" in target:
        raise ValueError("the only kind of address is udp://HOST:PORT")
    if path.suffix[1:].lower() in EXTENSIONS and not path.is_dir() and not target.endswith(os.sep):
        raise ValueError("descriptions are not a picture file; end the name with .mdc")
    if target == "-" or atomic.is_device(path):
        return Pipe(target, arguments.bitrate, stack)
    if arguments.bitrate:
        raise ValueError("--bitrate paces udp://, standard output or a device, but not a file")
    if path.is_file() or (path.suffix and not path.is_dir() and not target.endswith(os.sep)):
        return Stream(path, arguments.force, stack)
    return Folder(path, names, arguments)


def _distinct_stems(names: list[str]) -> dict[str, str]:
    """A name for each input's files. a.jpg and a.png keep their extensions; twins get numbers."""
    paths = {name: Path("picture" if name == "-" else name) for name in names}
    uses = Counter(path.stem.casefold() for path in paths.values())
    stems, taken = {}, set()
    for name, path in paths.items():
        stem = base = path.stem if uses[path.stem.casefold()] == 1 else path.name
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{base}-{number}"
        stems[name] = stem
        taken.add(stem.casefold())
    return stems
