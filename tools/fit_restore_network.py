"""The restoration network in floating point, and its rounding to the decoder's integers.

docs/format/restoration.md defines the features, the layers and the correction.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

FEATURES = 16
FEATURE_SCALE = 127 / 2  # integer units to one unit of a feature here
OUTPUT_GAIN = 1 / 8
SHIFT = 64  # a hidden sum is divided by this
WEIGHT_LIMIT = 64
SUM_LIMIT = 24000  # the largest sum met while calibrating; 16 bits leave some room above it


@dataclass(frozen=True)
class Design:
    """A network's shape, and how long it is trained."""

    layers: tuple[tuple[int, tuple[int, ...]], ...]  # width and inputs; input 0 is the features
    slopes_first: bool  # the first layer reads the slopes, which costs one more cell of margin
    taps: int  # blocks of 2 inputs by 4 outputs that survive pruning
    crop: int  # in cells
    batch: int
    rate: float
    draft_steps: int
    finish_steps: int

    @property
    def margin(self) -> int:
        """The cells along each edge that cannot be restored."""
        return len(self.layers) + 1 + self.slopes_first


def features(picture: Tensor) -> Tensor:
    """From pictures of three channels, in steps, to 16 features for each cell."""
    a, b, c, d = functional.pixel_unshuffle(picture, 2).unflatten(1, (3, 4)).unbind(2)
    total = a + b + c + d
    across, down = (total.roll(-1, -1) - total) / 2, (total.roll(-1, -2) - total) / 2
    raw = torch.stack([a - b + c - d, a + b - c - d, across, down, a - b - c + d], 2)
    soft = raw / (raw.abs() + torch.tensor([4.0, 2.0, 2.0]).view(3, 1, 1, 1))
    gradients = soft[:, :, 2:4]
    moments = functional.avg_pool2d((gradients * gradients[:, :1]).sum(2), 3, 1, 1)
    slopes = (moments[:, 1:] / (moments[:, :1] + 0.01) / 2).clamp(-1, 1)
    activity = soft[:, 0, :4].abs().sum(1, keepdim=True) / 4
    chroma = soft[:, 1:, :4].transpose(1, 2).flatten(1, 2)
    return torch.round(127 * torch.cat([soft[:, 0], activity, chroma, slopes], 1)) / FEATURE_SCALE


class Layer(nn.Module):
    """A 3x3 convolution whose weights are pruned in blocks, and at last rounded."""

    mask: Tensor
    fisher: Tensor

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter((2 * torch.rand(outputs, inputs, 3, 3) - 1) / (3 * inputs**0.5))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.register_buffer("mask", torch.ones_like(self.weight))
        self.register_buffer("fisher", torch.zeros_like(self.weight))
        self.sum_scale: Tensor | None = None  # integer units to one unit of each sum
        self.input_scale = torch.ones(inputs)

    def integers(self) -> tuple[Tensor, Tensor]:
        """The rounded weights, and the factor that they were multiplied by first."""
        assert self.sum_scale is not None
        factor = (self.sum_scale[:, None] / self.input_scale)[..., None, None]
        return (self.weight.detach() * factor).round().clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT), factor

    def forward(self, inputs: Tensor) -> Tensor:
        """The sums, before any clamp."""
        weight: Tensor = self.weight
        if self.sum_scale is not None:
            whole, factor = self.integers()
            weight = weight + (whole / factor - weight).detach()
        return functional.conv2d(inputs, weight * self.mask, self.bias, padding=1)


def blocks(weights: Tensor) -> Tensor:
    """A view by group of outputs, pair of inputs, row, column; then output and input."""
    return weights.unflatten(1, (-1, 2)).unflatten(0, (-1, 4)).permute(0, 2, 4, 5, 1, 3)


class Network(nn.Module):
    """From features to the correction of each cell's twelve samples, in steps."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design = design
        self.widths = [FEATURES, *(width for width, _ in design.layers)]
        self.layers = [
            Layer(sum(self.widths[i] for i in inputs), width) for width, inputs in design.layers
        ]
        self.registered = nn.ModuleList(self.layers)
        self.layers[-1].weight.data *= 0.1
        if not design.slopes_first:
            self.layers[0].mask[:, -2:] = 0

    def forward(self, cells: Tensor, *, calibrate: bool = False) -> Tensor:
        """With `calibrate`, also fixes the integer scales from the sums that `cells` cause."""
        values, scales = [cells], [torch.full((FEATURES,), FEATURE_SCALE)]
        for layer, (_, inputs) in zip(self.layers, self.design.layers, strict=True):
            sums = layer(torch.cat([values[i] for i in inputs], 1) if inputs[1:] else values[-1])
            if calibrate:
                layer.input_scale = torch.cat([scales[i] for i in inputs])
                heaviest = (layer.weight / layer.input_scale[:, None, None]).abs().amax((1, 2, 3))
                room = torch.minimum(SUM_LIMIT / sums.abs().amax((0, 2, 3)), 60 / heaviest)
                layer.sum_scale = room.clamp(max=1e6).detach()
                scales.append(layer.sum_scale / SHIFT)
            values.append(functional.relu(sums))
            if layer.sum_scale is not None:
                values[-1] = values[-1].clamp(max=(255 * SHIFT / layer.sum_scale)[:, None, None])
        luma, detail, rest = (sums * OUTPUT_GAIN).split([4, 4, 8], 1)
        mean, tilt, h, v = rest.unflatten(1, (4, 2)).unbind(1)
        own = torch.stack([mean + h + v, mean - h + v, mean + h - v, mean - h - v], 2)
        guided = (cells[:, -2:] + 4 * tilt)[:, :, None] * detail[:, None]
        return torch.cat([luma, (own + guided).flatten(1, 2)], 1)

    def taps(self) -> int:
        """The blocks that are left."""
        return sum(int(layer.mask.sum()) for layer in self.layers) // 8

    def prune(self, keep: int) -> None:
        """Keeps the blocks whose loss would cost most, by the diagonal of Fisher's matrix."""
        worth = [
            blocks(layer.weight.detach() ** 2 * layer.fisher * layer.mask).sum((4, 5))
            for layer in self.layers
        ]
        least = torch.cat([one.flatten() for one in worth]).topk(keep).values[-1]
        for layer, one in zip(self.layers, worth, strict=True):
            blocks(layer.mask)[one < least] = 0

    def settle(self) -> None:
        """After each step of the optimiser: tracks the gradients, and holds pruned weights at 0."""
        for layer in self.layers:
            assert layer.weight.grad is not None
            layer.fisher.lerp_(layer.weight.grad**2, 0.01)
            layer.weight.data *= layer.mask


class Soap:
    """Adam in the eigenbasis of each gradient matrix's row and column covariances."""

    def __init__(self, network: Network) -> None:
        self.states: dict[Tensor, dict[str, Tensor]] = {p: {} for p in network.parameters()}
        self.steps = 0

    def step(self, rate: float) -> None:
        """Moves every parameter along its gradient."""
        self.steps += 1
        for parameter, state in self.states.items():
            assert parameter.grad is not None
            g = parameter.grad.reshape(len(parameter), -1)
            if not state:
                state.update(mean=0 * g, power=0 * g, rows=g @ g.T, columns=g.T @ g)
            state["rows"].addmm_(g, g.T, beta=0.99)
            state["columns"].addmm_(g.T, g, beta=0.99)
            if self.steps < 10 or self.steps % (20 if self.steps < 500 else 60) == 0:
                for basis, name in ("left", "rows"), ("right", "columns"):
                    ridge = 1e-6 * state[name].diagonal().mean() * torch.eye(len(state[name]))
                    state[basis] = torch.linalg.eigh((state[name] + ridge).double())[1].float()
            left, right = state["left"], state["right"]
            state["mean"].lerp_(g, 0.07)
            state["power"].lerp_((left.T @ g @ right) ** 2, 0.02)
            spread = (state["power"] / (1 - 0.98**self.steps)).sqrt() + 1e-8
            move = left @ (left.T @ state["mean"] @ right / spread) @ right.T
            parameter.data.mul_(1 - 0.01 * rate).sub_(move.view(parameter.shape), alpha=rate)
