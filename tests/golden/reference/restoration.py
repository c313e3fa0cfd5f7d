"""The restoration filters: docs/format/restoration.md."""

import numpy as np

from .tables import network

real = np.float32


def shifted(planes, dx, dy):
    """Each cell's neighbour. What wraps around stays within the margin."""
    return np.roll(planes, (-dy, -dx), axis=(-2, -1))


def soft(r, knee):
    return r / (abs(r) + knee)


def features(samples, step):
    """The bytes of the first eight planes, two for each."""
    samples = np.pad(samples, ((0, 3 - len(samples)), (0, 0), (0, 0)))
    a, b, c, d = (samples[:, y::2, x::2] for y in (0, 1) for x in (0, 1))
    knee = np.array([4, 2, 2], real)[:, None, None] * step
    total = (a + b) + (c + d)
    h = soft((a - b) + (c - d), knee)
    v = soft((a + b) - (c + d), knee)
    g = soft((a - b) - (c - d), knee)
    across = soft(shifted(total, 1, 0) - total, 2 * knee)
    down = soft(shifted(total, 0, 1) - total, 2 * knee)

    activity = ((abs(h[0]) + abs(v[0])) + (abs(across[0]) + abs(down[0]))) / 4
    m = across * across[0] + down * down[0]
    column = shifted(m, 0, -1) + m + shifted(m, 0, 1)
    m = shifted(column, -1, 0) + column + shifted(column, 1, 0)
    slope = np.clip(m * (real(0.5) / (m[0] + real(0.09))), -1, 1)

    planes = [(h[0], v[0]), (across[0], down[0]), (g[0], activity)]
    planes += [feature[1:] for feature in (h, v, across, down, slope)]
    return list((np.array(planes) * 127 + real(128.5)).astype(np.uint8))


def group_sums(planes, biases, taps):
    inputs = [shifted(planes[s // 9], s % 3 - 1, s % 9 // 3 - 1) for s, *_ in taps]
    weights = np.array(taps)[:, 1:].reshape(-1, 4, 2)
    # Binary32 holds these integers exactly, and multiplies them faster.
    sums = np.tensordot(weights.astype(real), np.array(inputs, real), ((0, 2), (0, 1)))
    return (sums.astype(np.int32) + np.array(biases)[:, None, None]).astype(np.int16)


def restore(samples, name, step, strengths):
    """`samples` is one or three channels, by rows, by columns."""
    margin, layers, gains = network(name)
    _, height, width = samples.shape
    edge = 2 * margin
    samples = np.pad(
        samples, ((0, 0), (edge, edge + height % 2), (edge, edge + width % 2)), "reflect"
    )

    planes = features(samples, step)
    for layer in layers[:-1]:
        for sums in [group_sums(planes, *group) for group in layer]:
            planes += np.split(np.clip(sums >> 6, 0, 255).astype(np.uint8), 2)
    sums = np.concatenate([group_sums(planes, *group) for group in layers[-1]]).astype(real)
    gains = np.array(gains, real)
    o = sums * gains[:, None, None]

    for p in range(4):
        y, x = divmod(p, 2)
        samples[0, y::2, x::2] += sums[p] * (gains[p] * (strengths[0] * step))
        for c in range(1, len(samples)):
            share = (planes[7][c - 1].astype(real) - 128) * (real(2) / real(127)) + o[9 + c]
            own = (o[7 + c] + (1 - 2 * y) * o[13 + c]) + (1 - 2 * x) * o[11 + c]
            samples[c, y::2, x::2] += (own + share * o[4 + p]) * (strengths[c] * step)
    return samples[:, edge : edge + height, edge : edge + width]


def restore_planes(plan, planes, name, step, share=1):
    """Restores all but alpha, with a share of the plan's strengths."""
    if not any(plan.fifths):
        return planes
    strengths = [real(n) / real(5) * real(share) for n in plan.fifths]
    n, scale = len(strengths), real(1 if plan.peak == 255 else 256)
    samples = restore(np.array(planes[:n]) / scale, name, step / scale, strengths)
    return [*(samples * scale), *planes[n:]]
