"""Quality on every scenario, for our schemes and their rivals, as Markdown tables and plots.

Everything is really encoded, dropped and decoded. A rival is a still-image codec with Reed-Solomon
at the one code rate that scores best on the scenario; with no picture, it scores a flat one.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import common
import numpy as np
import rivals
import scenarios
from common import Score
from matplotlib.figure import Figure
from packetised_jpeg import PacketisedJpeg
from scenarios import Scenario

import mdcodec

OURS: dict[str, dict[str, Any]] = {
    "auto": {},
    "fast": {"effort": "fast"},
    "best": {"effort": "best"},
    **{name: {"scheme": name} for name in ("layered", "polyphase", "harmonic", "correlating")},
}
RIVALS = ("AVIF", "JPEG 2000", "JPEG", "SSDV-like")

Curve = dict[int, Score]  # by the number of descriptions that arrive
Results = dict[tuple[str, str], Curve]  # by scenario and contestant


def budget(scenario: Scenario, image: common.Pixels) -> int:
    return int(scenario.call["bpp"] * image.shape[0] * image.shape[1] / 8)


def curve(
    scenario: Scenario, total: int, draws: int, path: Path, outcome: Callable[[list[int]], Score]
) -> Curve:
    return {
        number: common.mean(map(outcome, scenario.subsets(number, total, draws, path.name)))
        for number in scenario.numbers
    }


def measure_ours(scenario: Scenario, name: str, draws: int, path: Path) -> Curve | None:
    image = common.load(path)
    try:
        parts = mdcodec.encode(image, threads=1, **scenario.call, **OURS[name])
    except ValueError:  # The scheme does not make that number of descriptions.
        return None
    if sum(map(len, parts)) > budget(scenario, image):
        raise AssertionError(f"{name} is over the budget of {scenario.name} on {path}")

    def outcome(kept: list[int]) -> Score:
        return common.score(image, mdcodec.decode([parts[i] for i in kept], threads=1))

    return curve(scenario, len(parts), draws, path, outcome)


def chunk_size(scenario: Scenario, image: common.Pixels) -> int:
    """The bytes of the rival's file in each packet. A whole file needs no packet header."""
    size: int = scenario.call.get("packet_size") or budget(scenario, image) // scenario.count
    return size - rivals.HEADER * (scenario.count > 1)


def score_code_rates(scenario: Scenario, name: str, cache: Path, path: Path) -> list[float]:
    """The rival's mean PSNR with each number of source chunks, from 1 up."""
    rival = rivals.Rival(name, common.load(path), cache)
    means = []
    for k in range(1, scenario.count + 1):
        repaired = rival.quality(k * chunk_size(scenario, rival.image))
        outcomes = (repaired if number >= k else rival.nothing for number in scenario.chances)
        means.append(common.mean(outcomes, scenario.chances.values()).psnr)
    return means


def measure_rival(scenario: Scenario, name: str, cache: Path, k: int, path: Path) -> Curve:
    rival = rivals.Rival(name, common.load(path), cache)
    link = partial(rival.through_link, scenario.count, chunk_size(scenario, rival.image), k)
    return curve(scenario, scenario.count, 1, path, link)


def measure_ssdv(scenario: Scenario, draws: int, path: Path) -> Curve | None:
    if "packet_size" not in scenario.call:
        return None
    image = common.load(path)
    sent = PacketisedJpeg(image, scenario.count, scenario.call["packet_size"])
    return curve(
        scenario, scenario.count, draws, path, lambda kept: common.score(image, sent.picture(kept))
    )


def measure_lossless(name: str, cache: Path, path: Path) -> float:
    image = common.load(path)
    if name in OURS:
        (file,) = mdcodec.encode(image, descriptions=1, lossless=True, threads=1, **OURS[name])
        exact = np.array_equal(mdcodec.decode([file], threads=1), image)
    else:
        ((file, score),) = rivals.Rival(name, image, cache, lossless=True).ladder
        exact = score.psnr == np.inf
    if not exact:
        raise AssertionError(f"{name} is not lossless on {path}")
    return 8 * len(file) / image[:, :, 0].size


def measure(
    scenario: Scenario, name: str, arguments: argparse.Namespace, pool: ProcessPoolExecutor
) -> Curve | None:
    """The mean over the images."""
    paths = common.image_paths(arguments)
    job: Callable[[Path], Curve | None]
    if name in OURS:
        job = partial(measure_ours, scenario, name, arguments.draws)
    elif name == "SSDV-like":
        job = partial(measure_ssdv, scenario, arguments.draws)
    else:
        by_rate = pool.map(partial(score_code_rates, scenario, name, arguments.cache), paths)
        k = 1 + int(np.argmax(np.mean(list(by_rate), axis=0)))
        if scenario.count > 1:
            print(f"- {scenario.name}: {name} does best with {k} of {scenario.count}", flush=True)
        job = partial(measure_rival, scenario, name, arguments.cache, k)
    curves = [found for found in pool.map(job, paths) if found]
    if len(curves) < len(paths):
        return None
    return {number: common.mean(found[number] for found in curves) for number in scenario.numbers}


def figure(results: Results, scenario: Scenario, name: str, number: int | None) -> Score | None:
    if not (found := results.get((scenario.name, name))):
        return None
    if number:
        return found[number]
    return common.mean((found[n] for n in scenario.chances), scenario.chances.values())


def print_targets(results: Results, names: list[str]) -> None:
    rows, similarities = [], []
    for label, scenario, number, target in scenarios.TARGETS:
        scores = {name: figure(results, scenario, name, number) for name in names}
        if not any(scores.values()):
            continue
        ours = scores.get("auto")
        ahead = [n for n, s in scores.items() if n in RIVALS and ours and s and s.psnr > ours.psnr]
        rows.append(
            [label, *(f"{s.psnr:.2f}" if s else "-" for s in scores.values()), target]
            + [common.verdict(ours.psnr >= target) if ours else "-", ", ".join(ahead)]
        )
        similarities.append([label, *(f"{s.ssim:.4f}" if s else "-" for s in scores.values())])
    if rows:
        common.table("PSNR in dB", ["scenario", *names, "target", "auto", "rivals ahead"], rows)
        common.table("SSIM of luma", ["scenario", *names], similarities)


def print_efforts(results: Results) -> None:
    rows = []
    for scenario in scenarios.CLEAN:
        auto, best, fast = (figure(results, scenario, n, None) for n in ("auto", "best", "fast"))
        if auto and best:
            gain, target = best.psnr - auto.psnr, scenarios.BEST_EFFORT_GAIN
            label = f"best over default, {scenario.name}"
            rows.append([label, f"{gain:+.2f}", target, common.verdict(gain >= target)])
        if fast and scenario.call["bpp"] == 1:
            target, label = scenarios.FAST_EFFORT_TARGET, f"fast, {scenario.name}"
            rows.append([label, f"{fast.psnr:.2f}", target, common.verdict(fast.psnr >= target)])
    if rows:
        common.table("Effort", ["case", "dB", "target", ""], rows)


def show_curves(title: str, axis: str, curves: dict[str, dict[float, Score]], path: Path) -> None:
    """Plot PSNR and SSIM, side by side."""
    sheet = Figure(figsize=(12, 4.5), layout="constrained")
    for column, axes in enumerate(sheet.subplots(1, 2)):
        for name, points in curves.items():
            levels = [score[column] for score in points.values()]
            colour = "black" if name == "auto" else f"C{[*OURS, *RIVALS].index(name) - 1}"
            axes.plot(
                list(points), levels, ".-" if name in OURS else "x--", color=colour, label=name
            )
        axes.set(xlabel=axis, ylabel=("PSNR (dB)", "SSIM")[column], title=title)
        axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.savefig(path, dpi=100)


def show_losses(results: Results, scenario: Scenario, out: Path) -> None:
    losses = [100 * (1 - number / scenario.count) for number in scenario.numbers]
    curves = {
        name: dict(zip(losses, found.values(), strict=True))
        for (link, name), found in results.items()
        if link == scenario.name
    }
    if curves:
        rows = [[name, *(f"{s.psnr:.1f}" for s in by.values())] for name, by in curves.items()]
        common.table(f"{scenario.name}: PSNR by loss", ["", *(f"{x:.0f}%" for x in losses)], rows)
        show_curves(scenario.name, "packets lost (%)", curves, out / f"{scenario.name}.png")


def main() -> None:
    parser = common.parser(__doc__)
    groups = [*scenarios.GROUPS, "lossless"]
    add = parser.add_argument
    add("--scenarios", nargs="+", choices=groups, default=groups)
    add("--schemes", nargs="*", choices=OURS, default=list(OURS))
    add("--rivals", nargs="*", choices=RIVALS, default=list(RIVALS))
    add("--draws", type=int, default=2, help="for each image and number lost (default 2)")
    add("--jobs", type=int, default=os.cpu_count(), help="processes (default: the cores)")
    add("--out", type=Path, default=common.BUILD / "quality", help="the folder for the plots")
    arguments = parser.parse_args()
    names, paths = arguments.schemes + arguments.rivals, common.image_paths(arguments)
    print(f"{len(paths)} images, {arguments.draws} draws. The targets are for all 24 of Kodak.\n")

    results: Results = {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for scenario in (
            s for group in arguments.scenarios for s in scenarios.GROUPS.get(group, [])
        ):
            for name in names:
                start = time.monotonic()
                if found := measure(scenario, name, arguments, pool):
                    results[scenario.name, name] = found
                print(f"{scenario.name}, {name}: {time.monotonic() - start:.0f} s", file=sys.stderr)
        print_targets(results, names)
        print_efforts(results)
        for scenario in (scenarios.RADIO, scenarios.UDP):
            show_losses(results, scenario, arguments.out)
        by_rate = {
            name: {s.call["bpp"]: results[s.name, name][1] for s in scenarios.CLEAN}
            for name in names
            if all((s.name, name) in results for s in scenarios.CLEAN)
        }
        if by_rate:
            show_curves("clean", "bits a pixel", by_rate, arguments.out / "clean.png")

        if "lossless" in arguments.scenarios:
            rows, target = [], scenarios.LOSSLESS_TARGET
            ours = [name for name in arguments.schemes if "scheme" not in OURS[name]]
            for name in ours + (list(rivals.LOSSLESS) if arguments.rivals else []):
                bpp = np.mean(
                    list(pool.map(partial(measure_lossless, name, arguments.cache), paths))
                )
                goal = f"{target}: {common.verdict(bool(bpp <= target))}" if name == "auto" else ""
                rows.append([name, f"{bpp:.2f}", goal])
            common.table("Lossless, one description", ["", "bpp", "target"], rows)


if __name__ == "__main__":
    main()
