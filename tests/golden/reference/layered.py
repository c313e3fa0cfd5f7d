"""From payloads to pixels: "The layered scheme" in docs/format.md."""

import numpy as np

from . import bases, wavelets
from .coefficients import add_layer
from .colour import to_pixels
from .erasure import repair
from .fields import Fields, divide
from .plan import Plan
from .pyramid import Pyramid, noise_step
from .sketch import sketch, wave_bytes

ROOT_K = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024, 4096)


def segments(n):
    return 2 * min(n >> 18, 16384) or 1


def cut(data, count):
    return [data[len(data) * i // count : len(data) * (i + 1) // count] for i in range(count)]


def columns(payloads, start, width):
    return {index: payload[start : start + width] for index, payload in payloads.items()}


def decode(packets):
    """The picture, as rows by columns by channels."""
    packets = sorted(packets)
    header = packets[0]
    assert header.scheme == 1
    root_k, wide = ROOT_K[header.variant >> 1], header.variant & 1
    payloads = {packet.index: packet.payload for packet in packets}

    start, root_width, root = 0, None, header.payload
    if root_k > 1:
        preamble = Fields(header.payload)
        mean, root_width = preamble.u(8), preamble.e(7)
        waves = wave_bytes(root_k, root_width)
        start = len(header.payload) - len(preamble.rest()) + waves
        if len(payloads) < root_k:
            return sketch(header, mean, columns(payloads, start - waves, waves))
        root = repair(columns(payloads, start, root_width), root_k, wide)
    fields = Fields(root)
    plan = Plan(fields, header, root_k, root_width)
    tree = fields.rest()[: plan.tree_size]
    plan_size = len(root) - len(fields.rest()) + len(tree)
    size = len(header.payload) - (len(header.payload) % 2 != plan.parity)

    pyramid = Pyramid(plan)
    code = None
    for layer in plan.layers:
        width = layer.width or (size - start) & ~wide
        chunks = columns(payloads, start, width)
        start += width
        if layer.k > len(chunks):
            if not layer.whole:
                source = [chunk for index, chunk in chunks.items() if index < layer.k]
                add_layer(pyramid, layer, [s for c in source for s in cut(c, segments(width))])
                code -= divide((code - layer.code) * min(2 * len(source), layer.k), layer.k)
            break
        data = repair(chunks, layer.k, wide)[plan_size if layer is plan.layers[0] else 0 :]
        count = segments(len(data)) if layer.whole else layer.k * segments(width)
        add_layer(pyramid, layer, cut(data, count))
        code = layer.code

    wavelet = wavelets.wavelet_of(plan)
    if plan.basis:
        planes = bases.synthesise(pyramid, tree)
        if not plan.filter:
            return np.stack(to_pixels(plan, planes), axis=-1)
        wavelets.split_again(pyramid, planes)
        wavelet = wavelets.CDF97
    return np.stack(wavelets.synthesise(pyramid, wavelet, noise_step(plan, code)), axis=-1)
