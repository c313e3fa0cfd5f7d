"""Where mddecode's pictures go."""

import itertools
import os
import re
import sys
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from mdcodec import Info, decode, inspect
from mdcodec._cli.command import EXPECTED_ERRORS, Command, plural, write_all
from mdcodec._files import WRITTEN, atomic, write
from mdcodec._files.picture import Picture

_REMEMBERED = 65536  # images whose files are known, long after the receiver has dropped them


@dataclass
class _Entry:
    path: Path | None = None
    received: int = 0
    complete: bool = False
    said: set[str] = field(default_factory=set)


class Gallery:
    """Gives each image a file of its own, and rewrites it only with a better picture."""

    def __init__(self, command: Command, arguments: Namespace, live: bool) -> None:
        self._command, self._arguments, self._live = command, arguments, live
        self._entries: dict[int, _Entry] = {}
        self._first = True
        self.stems: dict[int, str] = {}

        target: str = arguments.output
        self._path = path = Path(target)
        suffix = path.suffix[1:].lower()
        self.is_stream = target == "-" or atomic.is_device(path)
        named = bool(suffix) or path.is_file()
        self.is_folder = not self.is_stream and (
            path.is_dir() or target.endswith(os.sep) or not named
        )
        self._extension = arguments.format or (
            "png" if self.is_folder or self.is_stream else suffix
        )
        if "://" in target:
            command.error(f"{target}: -o takes a folder or a file; an address is an INPUT")
        if self._extension not in WRITTEN:
            command.error(
                f"{target}: end a folder with {os.sep}, and a file with .{', .'.join(WRITTEN)}"
            )
        if target == "-":
            command.check_binary_output()
        elif not self.is_folder:
            atomic.check_free(path, replace=arguments.force)

    def show(self, key: int, descriptions: list[bytes]) -> None:
        """Decode and write an image. A failure is reported once, and costs no other image."""
        entry = self._entries[key] = self._entries.pop(key, _Entry())
        if len(self._entries) > _REMEMBERED:
            del self._entries[next(iter(self._entries))]
        if entry.complete or len(descriptions) <= entry.received:
            return
        try:
            self._show(entry, descriptions)
        except BrokenPipeError:
            raise
        except EXPECTED_ERRORS as error:
            if str(error) not in entry.said:
                entry.said.add(str(error))
                self._command.fail(error, entry.path or self.stems.get(key, f"image {key:016x}"))

    def _show(self, entry: _Entry, descriptions: list[bytes]) -> None:
        arguments = self._arguments
        info = inspect(descriptions, max_pixels=arguments.max_pixels)
        path = entry.path or self._new_path(info)
        pixels = decode(
            descriptions,
            solver=arguments.solver,
            iterations=arguments.iterations,
            max_pixels=arguments.max_pixels,
            threads=arguments.threads,
        )
        carried = info.metadata
        picture = Picture(pixels, carried.icc_profile, carried.exif, carried.max_value)
        content = write.serialise(picture, self._extension)
        if arguments.output == "-":
            path = Path("standard output")
            write_all(sys.stdout.fileno(), [content])
        else:
            atomic.write({path: [content]}, replace=arguments.force or entry.path is not None)
        self._first = False
        entry.path, entry.received = path, info.received
        entry.complete = info.received == info.total
        for notice in picture.notices:
            if notice not in entry.said:
                entry.said.add(notice)
                self._command.notice(f"{path}: {notice}")
        self._command.report(f"{path}: {info.width}x{info.height}, {_progress(info)}")

    def _new_path(self, info: Info) -> Path:
        """The key keeps images apart. The tag is the sender's, so only plain letters are kept."""
        if self.is_stream or (self._first and not self.is_folder):
            return self._path
        tag = re.sub(r"[^A-Za-z0-9-]", "_", info.tag).strip("_-")
        stem = f"{tag}-{info.key:016x}" if tag else f"{info.key:016x}"
        if self.is_folder:
            path = self._path / f"{self.stems.get(info.key, stem)}.{self._extension}"
        else:
            path = self._path.with_stem(f"{self._path.stem}-{stem}")
        if not self._live or self._arguments.force:
            atomic.check_free(path, replace=self._arguments.force)
            return path
        # What comes live does not come again, so a name that is taken must not cost the picture.
        others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        return next(free for free in itertools.chain([path], others) if not os.path.lexists(free))


def _progress(info: Info) -> str:
    text = plural(info.total or info.received, "description")
    if info.total:
        text = f"{info.received:,} of {text}"
    if info.next_gain is None:
        text += ", exact" if info.lossless else ", full quality"
    return text
