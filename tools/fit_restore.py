"""Trains a restoration filter, and writes its table into csrc/transform.

    python tools/fit_restore.py light ../shared/images/training build/restore

A draft, if the design has one, learns from a model of the codec at a steady rate. The finish learns
from the codec itself while it is pruned, annealed and rounded. The last argument is a folder that
keeps the draft and the coded pictures between runs; empty it when the codec changes.

Needs PyTorch, SciPy, PyWavelets and a C compiler. With glibc, it is much faster with
MALLOC_TRIM_THRESHOLD_ and MALLOC_MMAP_THRESHOLD_ set to 1000000000.
"""

import argparse
import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from fit_restore_examples import ROOT, Codec, Example, modelled
from fit_restore_network import Design, Network, Soap, features
from fit_restore_pictures import SIDE, Pixels, invent, photographs
from fit_restore_table import table
from torch import Tensor
from torch.nn import functional

DESIGNS = {
    "light": Design(
        layers=((12, (0,)), (12, (0, 1)), (16, (0, 1, 2))),
        slopes_first=False,
        taps=320,
        crop=22,
        batch=9,
        rate=0.006,
        draft_steps=0,
        finish_steps=8000,
    ),
    "deep": Design(
        layers=(*((32, (i,)) for i in range(6)), (16, (0, 6))),
        slopes_first=True,
        taps=7200,
        crop=34,
        batch=7,
        rate=0.003,
        draft_steps=10000,
        finish_steps=3500,
    ),
}
PICTURES = 700
CHECK_BPP = (0.25, 0.5, 1.0, 2.0)
Coder = Callable[[Pixels, float], Example]


class Lessons:
    """Coded pictures to draw batches from, and held-out ones to measure on."""

    def __init__(self, folder: Path, coder: Coder, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        sources = photographs(folder, held_out=False)
        rates = np.exp(self.rng.uniform(np.log(0.2), np.log(2.5), PICTURES))
        self.examples = [torch.from_numpy(coder(invent(sources, self.rng), bpp)) for bpp in rates]
        # Half-way between adding squared errors in steps and adding decibels.
        self.weights = torch.stack(
            [(pair[1].square().mean() + 1e-3) ** -0.5 for pair in self.examples]
        )
        held = [np.asarray(photograph) for photograph in photographs(folder, held_out=True)]
        self.held = [[torch.from_numpy(coder(one, bpp)) for one in held] for bpp in CHECK_BPP]

    def batch(self, count: int, crop: int) -> tuple[Tensor, Tensor, Tensor]:
        """Features, errors and weights of crops, varied by the codec's own symmetries."""
        chosen = self.rng.integers(PICTURES, size=count)
        side = 2 * crop + 2
        crops = []
        for index in chosen:
            top, left = 2 * self.rng.integers((SIDE - side) // 2 + 1, size=2)
            pair = self.examples[index][..., top : top + side, left : left + side]
            crops.append(pair.mT if self.rng.random() < 0.5 else pair)
        signs = np.where(self.rng.random((count, 3)) < (0.15, 0.5, 0.5), -1, 1).astype(np.float32)
        decoded, error = (
            torch.stack(crops) * torch.from_numpy(signs)[:, None, :, None, None]
        ).unbind(1)
        cells = features(decoded)[..., :-1, :-1].contiguous(memory_format=torch.channels_last)
        return cells, functional.pixel_unshuffle(error, 2)[..., :-1, :-1], self.weights[chosen]

    def gains(self, network: Network) -> str:
        """The mean gain in PSNR on the held-out photographs, at each rate."""
        inner = slice(2 * network.design.margin, -2 * network.design.margin)

        def gain(pair: Tensor) -> float:
            with torch.no_grad():
                left = pair[1] - functional.pixel_shuffle(network(features(pair[:1])), 2)[0]
            before, after = (one[:, inner, inner].square().sum() for one in (pair[1], left))
            return float(10 * torch.log10(before / after))

        return " ".join(f"{np.mean([gain(pair) for pair in pairs]):+.3f}" for pairs in self.held)


def learn(network: Network, optimiser: Soap, lessons: Lessons, share: float) -> None:
    """One step, at a share of the design's rate."""
    design = network.design
    cells, error, weights = lessons.batch(design.batch, design.crop)
    network.zero_grad()
    squares = (network(cells) - error)[..., 2:-2, 2:-2].square()
    torch.autograd.backward((squares.mean((1, 2, 3)) * weights).mean())
    optimiser.step(design.rate * share * min(1, (optimiser.steps + 1) / 50))
    network.settle()


def draft(network: Network, lessons: Lessons) -> None:
    """Trains at a steady rate."""
    optimiser = Soap(network)
    for step in range(1, network.design.draft_steps + 1):
        learn(network, optimiser, lessons, 1)
        if step % 1000 == 0:
            print(f"draft {step}: {lessons.gains(network)} dB", flush=True)


def finish(network: Network, lessons: Lessons) -> None:
    """Prunes over the first 60% of the steps, and rounds the weights for the last 8%."""
    optimiser, steps = Soap(network), network.design.finish_steps
    kept, surplus = network.design.taps, network.taps() - network.design.taps
    for step in range(1, steps + 1):
        done = step / steps
        learn(network, optimiser, lessons, min(1, 1.3 * (1 - done)))
        if step % 10 == 0 and step >= 100 and network.taps() > kept:
            network.prune(kept + int(surplus * max(0, 1 - done / 0.6) ** 3))
        if step == int(0.92 * steps):
            with torch.no_grad():
                network(lessons.batch(250, 36)[0], calibrate=True)
        if step % (steps // 2) == 0:
            print(f"finish {step}: {network.taps()} taps, {lessons.gains(network)} dB", flush=True)


def main() -> None:
    """Trains the filter that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=DESIGNS)
    parser.add_argument("training", type=Path, help="the folder of training photographs")
    parser.add_argument("work", type=Path, help="a folder for intermediate results")
    arguments = parser.parse_args()
    name, work = arguments.name, arguments.work
    work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network = Network(DESIGNS[name])

    drafted, coded = work / f"{name}-draft.pt", work / "lessons.pickle"
    if drafted.exists():
        network.load_state_dict(torch.load(drafted))
    elif network.design.draft_steps:
        draft(network, Lessons(arguments.training, modelled, seed=1))
        torch.save(network.state_dict(), drafted)
    if not coded.exists():
        coded.write_bytes(pickle.dumps(Lessons(arguments.training, Codec(work), seed=2)))
    finish(network, pickle.loads(coded.read_bytes()))
    (ROOT / f"csrc/transform/restore_{name}.c").write_text(table(name, network))


if __name__ == "__main__":
    main()
