"""Files that appear whole or not at all, and never replace another unasked."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path


def is_device(path: Path) -> bool:
    """Whether the path is a pipe, a serial port or the like, which is written but not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_free(path: Path, *, replace: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder", str(path))
    if not replace and os.path.lexists(path) and not is_device(path):
        raise FileExistsError(errno.EEXIST, "is there already; --force replaces it", str(path))


def write(files: Mapping[Path, Iterable[bytes]], *, replace: bool) -> None:
    """Write each file's pieces. None appears before all of them are safely on the disk."""
    with contextlib.ExitStack() as stack:
        drafts = [stack.enter_context(Draft(path, replace=replace)) for path in files]
        for draft, pieces in zip(drafts, files.values(), strict=True):
            draft.write(pieces)


class Draft:
    """A hidden file beside `path`, which takes its name if the `with` block ends well."""

    def __init__(self, path: Path, *, replace: bool) -> None:
        check_free(path, replace=replace)
        self._path, self._replace, self._written = path, replace, False
        self._draft = path.resolve().with_name(f".mdcodec-{os.urandom(8).hex()}.part")

    def __enter__(self) -> "Draft":  # noqa: PYI034 - typing.Self needs Python 3.11.
        return self

    def write(self, pieces: Iterable[bytes]) -> None:
        """Append. An error from here must end the `with` block."""
        with naming(self._path):
            if is_device(self._path):
                self._path.write_bytes(b"".join(pieces))
                return
            self._draft.parent.mkdir(parents=True, exist_ok=True)
            with self._draft.open("ab") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
        self._written = True

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if error_type is None and self._written:
                with naming(self._path):
                    self._publish()
        finally:
            with contextlib.suppress(OSError):
                self._draft.unlink()

    def _publish(self) -> None:
        if not self._replace:
            try:
                os.link(self._draft, self._path)  # Unlike a rename, it fails if another was first.
                return
            except OSError:  # The name is taken, or this is FAT, which has no links.
                check_free(self._path, replace=False)
        with contextlib.suppress(OSError):
            self._draft.chmod(self._path.stat().st_mode)
        self._draft.replace(self._path.resolve())


@contextlib.contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Make an error name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
