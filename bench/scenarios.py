"""The links on which quality is measured, and the targets."""

import math
import random
from dataclasses import dataclass
from typing import Any

import common


@dataclass(frozen=True)
class Scenario:
    """An encoding of `count` descriptions, and the chance that each number of them arrives."""

    name: str
    call: dict[str, Any]
    count: int
    chances: dict[int, float]
    plotted: tuple[int, ...] = ()  # further numbers to measure

    @property
    def numbers(self) -> list[int]:
        return sorted({*self.chances, *self.plotted}, reverse=True)

    def subsets(self, number: int, total: int, draws: int, seed: str) -> list[list[int]]:
        """Seeded draws of what arrives, with `number` scaled to an encoding of `total`."""
        kept = max(round(number * total / self.count), 1)
        if kept == total:
            return [list(range(total))]
        if total == 2:
            return [[0], [1]]
        if self.chances.get(number, 1) < 0.01:
            draws = 1
        draw = random.Random(f"{seed} {number}")
        return [draw.sample(range(total), kept) for _ in range(draws)]


def _binomial(count: int, loss: float) -> dict[int, float]:
    """Weighting each number by its chance gives the mean with far fewer draws than tossing would."""
    chances = {
        n: math.comb(count, n) * (1 - loss) ** n * loss ** (count - n) for n in range(count + 1)
    }
    return {number: chance for number, chance in chances.items() if chance > 1e-5}


RATES = (0.25, 0.5, 1, 2)
CLEAN = [Scenario(f"clean, {bpp} bpp", {"descriptions": 1, "bpp": bpp}, 1, {1: 1}) for bpp in RATES]
RADIO = Scenario(
    "radio", common.RADIO, 192, {round(192 * (1 - step / 10)): 1 for step in range(9)}, (19,)
)
UDP = Scenario("udp", common.UDP, 40, _binomial(40, 0.1), (24, 20, 12, 4))
TWO_PATHS = Scenario("two paths", common.TWO_PATHS, 2, {1: 1, 2: 1})
GROUPS = {"clean": CLEAN, "radio": [RADIO], "udp": [UDP], "two-paths": [TWO_PATHS]}

# A row's name, its scenario, the number that arrives (None: the scenario's mean), and its target.
TARGETS = [
    *((s.name, s, None, target) for s, target in zip(CLEAN, (30.2, 33.3, 37.2, 42.1), strict=True)),
    ("radio", RADIO, None, 30.0),
    ("radio, nothing lost", RADIO, 192, 32.0),
    ("radio, 80% lost", RADIO, 38, 24.0),
    ("udp", UDP, None, 35.3),
    ("udp, 40% lost", UDP, 24, 24.0),
    ("two paths", TWO_PATHS, None, 33.4),
]
LOSSLESS_TARGET = 9.3  # bpp
BEST_EFFORT_GAIN = 0.2  # dB on clean
FAST_EFFORT_TARGET = 36.0  # dB on clean at 1 bpp
