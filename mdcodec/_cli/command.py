"""What all the commands share: help, messages, signals and exit codes."""

import argparse
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence

from mdcodec import __version__

FAILURE, INTERRUPTED = 1, 130
EXPECTED_ERRORS = (OSError, ValueError, MemoryError)
_EXIT_CODES = "exit codes: 0 done, 1 something failed, 2 bad usage, 130 interrupted"


class Command(argparse.ArgumentParser):
    """A command's arguments, and its voice on standard error."""

    def __init__(self, name: str, description: str, examples: Sequence[str]) -> None:
        lines = "".join(f"  {name} {example}\n" for example in examples)
        super().__init__(
            name,
            usage="%(prog)s INPUT ... [options]",
            description=description,
            epilog=f"examples:\n{lines}\n{_EXIT_CODES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
        self.add_argument("-q", "--quiet", action="store_true", help="only notices and errors")
        self.quiet = False
        self.failed = False
        self.print: Callable[[str], object] = lambda line: print(line, file=sys.stderr)

    def report(self, text: str) -> None:
        if not self.quiet:
            self.print(inert(text))

    def notice(self, text: str) -> None:
        self.print(inert(f"{self.prog}: {text}"))

    def fail(self, error: BaseException, subject: object = None) -> None:
        """Say what went wrong in one line. The command may go on, but will exit with 1."""
        self.failed = True
        cause = str(error)
        if isinstance(error, MemoryError):
            cause = "not enough memory"
        elif isinstance(error, OSError) and error.strerror:
            subject, cause = error.filename or subject, error.strerror
        for keyword in ("max_pixels", "packet_size"):
            cause = cause.replace(keyword, f"{keyword} (--{keyword.replace('_', '-')})", 1)
        self.notice(f"{subject}: {cause}" if subject else cause)

    def run(
        self, job: Callable[["Command", argparse.Namespace], None], argv: Sequence[str] | None
    ) -> int:
        """Parse the arguments, do the job, and return the exit code."""
        arguments = self.parse_intermixed_args(argv)
        self.quiet = arguments.quiet
        # As with Ctrl-C, a termination unwinds the stack, and so removes unfinished files.
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        logging.getLogger("tifffile").disabled = logging.getLogger("PIL").disabled = True
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The image libraries' remarks on odd files.
                job(self, arguments)
            sys.stdout.flush()
        except KeyboardInterrupt:
            self.notice("interrupted")
            return INTERRUPTED
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILURE
        except EXPECTED_ERRORS as error:
            self.fail(error)
        finally:
            signal.signal(signal.SIGTERM, handler)
        return FAILURE if self.failed else 0

    def check_binary_output(self) -> None:
        if sys.stdout.isatty():
            self.error("standard output is a terminal; redirect it, or give -o a file")


def inert(text: str) -> str:
    """The text with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def write_all(descriptor: int, pieces: Iterable[bytes]) -> None:
    """Write with no buffer, so that each piece leaves at once and an error shows at once."""
    for piece in pieces:
        view = memoryview(piece)
        while view:
            view = view[os.write(descriptor, view) :]
