"""Files that appear whole or not at all, and never replace another unasked."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator
from pathlib import Path


def is_device(path: Path) -> bool:
    """Whether the path is a pipe, a serial port or the like, which is written but not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_free(path: Path, *, replace: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder", str(path))
    if not replace and os.path.lexists(path) and not is_device(path):
        raise _exists(path)


def write(files: dict[Path, Iterable[bytes]], *, replace: bool) -> None:
    """Write each file's pieces. None appears before all of them are safely on the disk."""
    for path in files:
        check_free(path, replace=replace)
    drafts: dict[Path, Path] = {}
    try:
        for path, pieces in files.items():
            with _naming(path):
                if is_device(path):
                    path.write_bytes(b"".join(pieces))
                    continue
                folder = path.resolve().parent
                folder.mkdir(parents=True, exist_ok=True)
                drafts[path] = folder / f".mdcodec-{os.urandom(8).hex()}.part"
                with drafts[path].open("xb") as file:
                    file.writelines(pieces)
                    file.flush()
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            with _naming(path):
                _publish(draft, path, replace)
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _publish(draft: Path, path: Path, replace: bool) -> None:
    if not replace:
        try:
            os.link(draft, path)  # Unlike a rename, it fails if another process was first.
            return
        except OSError:  # The name is taken, or this is FAT, which has no links.
            check_free(path, replace=False)
    elif path.exists():
        with contextlib.suppress(OSError):
            draft.chmod(path.stat().st_mode)
    draft.replace(path.resolve())


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "is there already; --force replaces it", str(path))


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Make an error name the file that was asked for, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
