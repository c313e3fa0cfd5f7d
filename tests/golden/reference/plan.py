"""The fields that start the root: "The plan" in docs/format.md."""

from dataclasses import dataclass

DEAD_ZONE, TRELLIS, EXACT = range(3)


@dataclass
class Layer:
    k: int
    whole: bool
    width: int | None  # None: the rest of the payload
    code: int
    finest: int
    tile_bits: int
    long_trellis: bool
    quantiser: int


class Plan:
    """`root_width` is the preamble's, or None."""

    def __init__(self, fields, header, root_k, root_width):
        self.width, self.height = header.width, header.height
        self.channels, self.peak = header.channels, header.peak
        self.colour = self.channels >= 3

        table_set = fields.e(0)
        self.exact, self.transform, self.basis = fields.u(1), fields.e(0), fields.e(0)
        assert table_set == 0 and self.transform <= 2
        self.tree_size = fields.e(4) if self.basis else 0
        self.unit = 1 if self.exact else 1 / 8 if self.peak == 255 else 1 / 2
        self.means = [(fields.u(5) * self.peak + 15) // 31 for _ in range(self.channels)]
        self.mixing = [fields.u(6) for _ in range(3 * self.colour)]
        self.quantiser = fields.u(1)
        self.filter = (None, "light", "medium", "deep")[fields.u(3)]
        self.fifths = [
            (fields.u(3), fields.u(3)) for _ in range(3 if self.colour else 1) if self.filter
        ]
        b = fields.u(4) + 1
        self.descriptions = fields.u(b)
        self.parity = fields.u(1)

        self.layers = []
        last = False
        while not last:
            last = fields.u(1)
            if self.layers:
                k, whole, width = fields.u(b), fields.u(1), None
            else:
                k, whole, width = root_k, True, root_width
            if width is None and not last:
                width = fields.e(6)
            choices = fields.u(10), fields.u(2), fields.u(2) + 5, fields.u(1)
            quantiser = EXACT if self.exact and last else self.quantiser
            self.layers.append(Layer(k, whole, width, *choices, quantiser))
