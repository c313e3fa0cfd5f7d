"""mdencode: pictures to descriptions."""

import random
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from mdcodec._cli import channel, encoding, sinks, values
from mdcodec._cli.command import EXPECTED_ERRORS, Command, plural
from mdcodec._files import EXTENSIONS

_UDP_PACKET_SIZE = 1200


def main(argv: Sequence[str] | None = None) -> int:
    command = Command(
        "mdencode",
        "Encode pictures as descriptions, of which any subset gives the whole picture.",
        [
            "photo.jpg -n 4 --bpp 1 -o parts/",
            "photo.jpg --packet-size 256 --size 48k --loss 0-80% -o photo.mdc",
            "camera/ --max-side 1024 --bitrate 200k -o udp://127.0.0.1:5000",
            "scan.tif --lossless -n 6 --required 4",
        ],
    )
    add = command.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a picture, a folder, or - for standard input")
    add(
        "-o",
        "--output",
        default=".",
        help="a FOLDER/ (default: this one), one FILE.mdc, udp://HOST:PORT, a device, "
        "or - for standard output",
    )
    add("-f", "--force", action="store_true", help="replace files that are there")
    encoding.add_options(command)
    add = command.add_argument_group("sending").add_argument
    add("--bitrate", type=values.amount, help="bits a second, such as 9600 (for UDP, default 10M)")
    add("--ttl", type=values.whole(0, 255), default=1, help="multicast hops (default 1)")
    add("--interface", help="for multicast: this machine's address (IPv4) or interface (IPv6)")
    return command.run(_run, argv)


def _run(command: Command, arguments: Namespace) -> None:
    if arguments.output == "-":
        command.check_binary_output()
    if arguments.output.startswith("udp://") and not arguments.descriptions:
        arguments.packet_size = arguments.packet_size or _UDP_PACKET_SIZE
    names = _expand(command, arguments.inputs)
    with ExitStack() as stack:
        try:
            sink = sinks.open_sink(names, arguments, stack)
        except (OSError, ValueError) as error:
            command.fail(error, arguments.output)
            return
        for name in _with_progress(command, names, stack):
            _encode(command, name, sink, arguments)


def _encode(command: Command, name: str, sink: sinks.Sink, arguments: Namespace) -> None:
    """A bad picture or a name that is taken costs only that picture. A bad output ends the run."""
    try:
        pixels, parts = encoding.encode_file(command, name, arguments)
    except EXPECTED_ERRORS as error:
        command.fail(error, encoding.shown(name))
        return
    try:
        place = sink.put(name, parts)
    except (FileExistsError, ValueError) as error:
        command.fail(error, encoding.shown(name))
        return
    command.report(f"{encoding.shown(name)}: {encoding.describe(pixels, parts)} -> {place}")
    if not command.quiet:
        command.report(_forecast(channel.Trial(pixels, parts, arguments.threads), arguments))


def _expand(command: Command, inputs: list[str]) -> list[str]:
    names = []
    for name in inputs:
        if name == "-" or not Path(name).is_dir():
            names.append(name)
            continue
        entries = [path for path in sorted(Path(name).iterdir()) if not path.name.startswith(".")]
        pictures = [p for p in entries if p.is_file() and p.suffix[1:].lower() in EXTENSIONS]
        if not pictures:
            command.fail(ValueError("the folder has no pictures"), name)
        elif others := len(entries) - len(pictures):
            command.report(f"{name}: skipping {plural(others, 'item')} with no picture's extension")
        names += map(str, pictures)
    return list(dict.fromkeys(names))


def _with_progress(command: Command, names: list[str], stack: ExitStack) -> Iterable[str]:
    if len(names) < 2 or command.quiet or not sys.stderr.isatty():
        return names
    from tqdm import tqdm

    command.print = lambda line: tqdm.write(line, file=sys.stderr)
    bar: Iterable[str] = stack.enter_context(tqdm(names, unit="picture", leave=False))
    return bar


def _forecast(trial: channel.Trial, arguments: Namespace) -> str:
    """The quality with no loss, at the edge of the plan, and beyond it.

    Each is one seeded draw, as more decodes would take longer than the encoding.
    """
    total = len(trial.parts)
    if arguments.required:
        edge = 1 - arguments.required / total
    elif isinstance(arguments.loss, float):
        edge = min(2 * arguments.loss, (1 + arguments.loss) / 2)
    else:
        edge = arguments.loss[1] if arguments.loss else 0.5
    losses = (0, edge, (1 + edge) / 2)
    counts = dict.fromkeys(max(round(total * (1 - loss)), 1) for loss in losses)
    draw, figures = random.Random(0), []
    for count in counts:
        quality = trial.quality(draw.sample(range(total), count))
        lost = "nothing" if count == total else f"{1 - count / total:.0%}"
        figures.append(f"{lost} lost: {channel.decibels(quality)}")
    return "  " + ", ".join(figures)
