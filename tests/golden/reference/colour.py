"""From planes to pixels: "Colour" in docs/format/wavelets.md, and the flat picture."""

import numpy as np

from .fields import divide
from .wavelets import real, rounded

AXES = (
    (0.57735027, 0.57735027, 0.57735027),
    (0.70710678, 0, -0.70710678),
    (-0.40824829, 0.81649658, -0.40824829),
)


def unmix_exactly(mixing, p0, p1, p2):
    m0, m1, m2 = mixing
    green = p0 - rounded((p1 + p2) * real(0.25))
    red = p1 + rounded(real(m0 / 32) * green)
    blue = p2 + rounded(real(m1 / 32) * green + real((m2 - 32) / 32) * p1)
    return [red, green, blue]


def unmix(mixing, p0, p1, p2):
    axes = list(np.array(AXES, real))
    for m, (i, j, divisor) in zip(mixing, [(0, 1, 96), (0, 2, 96), (1, 2, 32)], strict=True):
        t = real(m - 32) / real(divisor)
        cos, sin = (1 - t * t) / (1 + t * t), (t + t) / (1 + t * t)
        axes[i], axes[j] = cos * axes[i] + sin * axes[j], cos * axes[j] - sin * axes[i]
    return [a0 * p0 + a1 * p1 + a2 * p2 for a0, a1, a2 in zip(*axes, strict=True)]


def to_pixels(plan, planes):
    if plan.colour:
        planes = (unmix_exactly if plan.exact else unmix)(plan.mixing, *planes[:3]) + planes[3:]
    return [
        np.clip(plane + real(mean + 0.5), 0, plan.peak).astype(np.uint16)
        for plane, mean in zip(planes, plan.means, strict=True)
    ]


def flat_picture(header, flat):
    pixel = [flat]
    if header.channels >= 3:
        red, blue = ((-32, -10, 4, 28)[flat >> shift & 3] for shift in (2, 0))
        green = 17 * (flat >> 4) - divide(red + blue, 3)
        pixel = [green + red, green, green + blue]
    pixel = np.clip([*pixel, 255][: header.channels], 0, 255) * (header.peak // 255)
    return np.full((header.height, header.width, header.channels), pixel, np.uint16)
