"""Where descriptions come from: recordings that end, and live sources that may not."""

import errno
import os
import re
import stat
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Protocol

from mdcodec import Counts, Receiver
from mdcodec._cli import values
from mdcodec._cli.command import Command, plural
from mdcodec._files import EXTENSIONS, atomic

_LIVE_IMAGES, _RECORDED_IMAGES = 64, 65536
_BLOCK = 1 << 16


def add_limits(command: Command) -> None:
    add = command.add_argument_group("limits").add_argument
    values.add_max_pixels(add)
    add(
        "--max-bytes",
        type=values.amount,
        metavar="BYTES",
        help="memory for descriptions (default 256Mi, or what the files need)",
    )
    add(
        "--max-images",
        type=values.whole(),
        metavar="N",
        help=f"images held at once (default {_LIVE_IMAGES} live, {_RECORDED_IMAGES} from files)",
    )


def is_live(name: str) -> bool:
    if name == "-":
        return not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    return name.startswith("udp://") or atomic.is_device(Path(name))


def expand(inputs: list[str]) -> list[str]:
    """The inputs, with a folder standing for its files that are neither hidden nor pictures."""
    names = []
    for name in inputs:
        if name != "-" and Path(name).is_dir():
            names += [
                str(path)
                for path in sorted(Path(name).iterdir())
                if path.is_file()
                and not path.name.startswith(".")
                and path.suffix[1:].lower() not in EXTENSIONS
            ]
        else:
            names.append(name)
    return list(dict.fromkeys(names))


class Live(Protocol):
    def fileno(self) -> int: ...

    def pull(self) -> bool:
        """Pass on some of what is waiting. False once the source has ended."""

    def finish(self) -> None:
        """Pass on what was held up behind an unfinished description."""


class Station:
    """One receiver for all the sources, and an account of what came."""

    def __init__(
        self,
        command: Command,
        arguments: Namespace,
        names: list[str],
        on_description: Callable[[int, bytes], object] | None,
        on_drop: Callable[[int, list[bytes]], object],
    ) -> None:
        self._command, self._arguments = command, arguments
        live = any(map(is_live, names))
        # Files end, so all of them may be held and merged. One description may take a quarter.
        stored = sum(os.path.getsize(name) for name in names if os.path.isfile(name))
        arguments.max_bytes = arguments.max_bytes or max(256 << 20, 5 * stored)
        self._limits = {"max_pixels": arguments.max_pixels, "max_bytes": arguments.max_bytes}
        self.receiver = Receiver(
            max_images=arguments.max_images or (_LIVE_IMAGES if live else _RECORDED_IMAGES),
            on_description=on_description,
            on_drop=on_drop,
            **self._limits,
        )
        self._receivers = [self.receiver]
        self._told: set[str] = set()
        self._stems: dict[int, str] = {}

    def read(self, name: str) -> None:
        """Take in a whole recording. One that cannot be read does not stop the others."""
        keys: set[int] = set()
        for block in self._blocks(name):
            keys.update(self.receiver.feed(block))
        keys.update(self.receiver.flush())
        if len(keys) == 1 and name != "-" and Path(name).suffix.lower() == ".mdc":
            # The number in photo.2.mdc is the description's. That in a stream is its own.
            (key,) = keys
            stem = Path(name).stem
            if key not in self._stems and self._holds_one(key):
                stem = re.sub(r"(?<=.)\.\d+$", "", stem)
            self._stems.setdefault(key, stem)

    def _holds_one(self, key: int) -> bool:
        try:
            return len(self.receiver.descriptions(key)) == 1
        except KeyError:
            return False

    def _blocks(self, name: str) -> Iterator[bytes]:
        try:
            with open(
                sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-"
            ) as file:
                yield from iter(lambda: file.read(_BLOCK), b"")
        except OSError as error:
            self._command.fail(error, name)

    def stems(self) -> dict[int, str]:
        """The name of each image whose .mdc files are named for it alone."""
        uses = Counter(stem.casefold() for stem in self._stems.values())
        return {key: stem for key, stem in self._stems.items() if uses[stem.casefold()] == 1}

    def open(self, name: str, stack: ExitStack) -> Live:
        with atomic.naming(name):
            if name.startswith("udp://"):
                return _Datagrams(name, self._arguments.interface, self.receiver, stack)
            descriptor = sys.stdin.fileno()
            if name != "-":
                descriptor = os.open(name, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
                stack.callback(os.close, descriptor)
        # A receiver of its own finds the stream's descriptions, so that another source cannot
        # cut into the middle of one.
        scanner = Receiver(
            on_description=lambda _, found: self.receiver.feed(found, flush=True), **self._limits
        )
        self._receivers.append(scanner)
        return _Pipe(descriptor, scanner)

    def counts(self) -> Counts:
        total: Counter[str] = Counter()
        for receiver in self._receivers:
            total.update(asdict(receiver.counts))
        own = self.receiver.counts
        return Counts(**{**total, "received": own.received, "dropped_images": own.dropped_images})

    def refusals(self) -> list[str]:
        """Why intact descriptions were not taken."""
        counts, reasons = self.counts(), []
        if counts.newer_version:
            reasons.append("a description is from a newer version of the format; update mdcodec")
        if counts.too_large:
            reasons.append(
                f"a picture is too large for max_pixels (--max-pixels, now "
                f"{self._arguments.max_pixels:,}) or --max-bytes (now {self._arguments.max_bytes:,})"
            )
        return reasons

    def tell_refusals(self) -> None:
        """Give each reason once."""
        for reason in self.refusals():
            if reason not in self._told:
                self._told.add(reason)
                self._command.notice(reason)

    def conclude(self, inputs: list[str]) -> None:
        """Tell of refusals, and fail in one line if nothing at all was usable."""
        if self.counts().received:
            self.tell_refusals()
        elif not self._command.failed:
            self._command.failed = True
            subject = ", ".join(inputs[:3]) + (" and others" if inputs[3:] else "")
            untold = [reason for reason in self.refusals() if reason not in self._told]
            if self._told and not untold:
                return
            cause = "; ".join(untold) or "no intact description was found"
            self._command.notice(f"{'standard input' if subject == '-' else subject}: {cause}")

    def account(self) -> str:
        counts = self.counts()
        return (
            f"{plural(counts.received, 'description')} received, {counts.repeated:,} repeated, "
            f"{counts.rejected:,} rejected ({plural(counts.skipped_bytes, 'byte')} skipped)"
        )


class _Pipe:
    def __init__(self, descriptor: int, scanner: Receiver) -> None:
        self._descriptor, self._scanner = descriptor, scanner

    def fileno(self) -> int:
        return self._descriptor

    def pull(self) -> bool:
        try:
            block = os.read(self._descriptor, _BLOCK)
        except BlockingIOError:
            return True
        except OSError as error:
            if error.errno != errno.EIO:  # This is how an unplugged serial port ends.
                raise
            return False
        for key in self._scanner.feed(block):
            self._scanner.discard(key)
        return bool(block)

    def finish(self) -> None:
        self._scanner.flush()


class _Datagrams:
    def __init__(
        self, url: str, interface: str | None, receiver: Receiver, stack: ExitStack
    ) -> None:
        from mdcodec._cli import udp

        try:
            self._socket = stack.enter_context(udp.Address(url, interface).listener())
        except ValueError as error:
            raise ValueError(f"{url}: {error}") from None
        self._socket.setblocking(False)
        self._receiver = receiver

    def fileno(self) -> int:
        return self._socket.fileno()

    def pull(self) -> bool:
        for _ in range(256):
            try:
                datagram = self._socket.recv(_BLOCK)
            except BlockingIOError:
                break
            self._receiver.feed(datagram, flush=True)
        return True

    def finish(self) -> None:
        """Each datagram was complete in itself."""
