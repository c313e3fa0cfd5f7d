"""The lifting wavelets: docs/format/wavelets.md."""

import numpy as np

from .restoration import restore_planes

real = np.float32

# The stages as (near, far), the low gain and the high gain.
CDF97 = (
    [(-1.586134342, 0), (-0.052980118, 0), (0.882911075, 0), (0.443506852, 0)],
    1.149604398,
    0.869864452,
)
CDF53 = [(-0.5, 0), (0.25, 0)], 1.3228757, 0.8477912
INTERPOLATING = [(-0.5625, 0.0625), (0.28125, -0.03125)], None, None


def wavelet_of(plan):
    return (INTERPOLATING if plan.exact else CDF97, CDF97, CDF53)[plan.transform]


def rounded(x):
    return np.floor(x + real(0.5))


def unlift(x, stages, exact):
    """Undoes the stages along the first axis, in place."""
    n = len(x)
    if n == 1:
        return
    mirror = np.pad(np.arange(n), 3, "reflect")
    for number, (near, far) in reversed(list(enumerate(stages))):
        i = np.arange(1 - number % 2, n, 2)
        total = real(near) * (x[mirror[i + 2]] + x[mirror[i + 4]])
        total += real(far) * (x[mirror[i]] + x[mirror[i + 6]])
        x[i] -= rounded(total) if exact else total


def merge(plan, low, details):
    """One level of one channel."""
    stages, *gains = wavelet_of(plan)
    height, width = low.shape[0] + details[1].shape[0], low.shape[1] + details[0].shape[1]
    plane = np.empty((height, width), real)
    for number, band in enumerate([low, *details]):
        y, x = divmod(number, 2)
        band = band.astype(real)
        if not plan.exact:
            gain = real(gains[x] if width > 1 else 1) * real(gains[y] if height > 1 else 1)
            band *= real(1) / (gain / real(plan.unit) if number else gain)
        plane[y::2, x::2] = band
    unlift(plane, stages, plan.exact)
    unlift(plane.T, stages, plan.exact)
    return plane


def synthesise(pyramid, step, low_rate):
    plan, bands = pyramid.plan, pyramid.bands
    planes = [
        bands[pyramid.levels, c, 2].astype(real) * real(plan.unit) for c in range(plan.channels)
    ]
    for level in reversed(range(pyramid.levels)):
        planes = [
            merge(plan, low, [bands[level, c, orientation] for orientation in range(3)])
            for c, low in enumerate(planes)
        ]
        if low_rate and 1 <= level <= 3:
            planes = restore_planes(plan, planes, "light", step, 0.5)
    return planes
