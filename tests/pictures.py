"""Generated test pictures, and a measure of quality: `from pictures import photograph, psnr`."""

import numpy as np


def photograph(height=96, width=128, channels=3, dtype=np.uint8, seed=0):
    """A picture with a photograph's statistics: a 1/f texture, objects with edges, and grain.

    One channel gives H x W.
    """
    random = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)) + 0.01

    def texture(slope):
        spectrum = np.fft.rfft2(random.standard_normal((height, width))) / frequency**slope
        field = np.fft.irfft2(spectrum, (height, width))
        return (field - field.mean()) / (field.std() + 1e-9)

    scene = 0.5 + 0.04 * np.stack([texture(2.5) for _ in range(channels)], axis=-1)
    y, x = np.ogrid[:height, :width]
    for _ in range(12):
        row, column, tall, wide = random.random(4) * (height, width, height / 3, width / 3)
        inside = ((y - row) / (tall + 1)) ** 2 + ((x - column) / (wide + 1)) ** 2 < 1
        scene[inside] += random.normal(0, 0.1) + random.normal(0, 0.03, channels)
    scene += 0.1 * texture(1.6)[..., None] + random.normal(0, 0.003, scene.shape)
    picture = (scene.clip(0, 1) * np.iinfo(dtype).max).round().astype(dtype)
    return picture.reshape(height, width) if channels == 1 else picture


def psnr(original, decoded):
    """In dB over all samples, against the sample type's peak; infinite if they are equal."""
    assert (original.shape, original.dtype) == (decoded.shape, decoded.dtype)
    error = np.mean((original.astype(float) - decoded) ** 2)
    return 10 * np.log10(np.iinfo(original.dtype).max ** 2 / error) if error else np.inf
