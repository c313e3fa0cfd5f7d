"""The correlating transform and reverse water-filling against the paper's formulas."""

import numpy as np
import pytest

from mdcodec.dsp.correlating import CorrelatingPair, water_fill

STRONG = np.array([90_000.0, 8_000, 900, 260])
WEAK = np.array([60.0, 80, 120, 200])


def components(count=20_000):
    random = np.random.default_rng(0)
    return [random.normal(0, np.sqrt(v)[:, None], (4, count)).round() for v in (STRONG, WEAK)]


def measured_side_distortion(redundancy):
    x = components()
    pair = CorrelatingPair(STRONG, WEAK, redundancy)
    estimates = [pair.estimate(y, side) for side, y in enumerate(pair.forward(*x))]
    return np.mean((np.array(estimates) - x) ** 2)


def test_high_redundancy_is_allocated_as_in_theorem_1():
    quarter_log = np.log2(STRONG - WEAK) / 4
    expected = 5 + quarter_log - quarter_log.mean()
    np.testing.assert_allclose(water_fill(STRONG, WEAK, 5), expected, atol=1e-3)


@pytest.mark.parametrize("mean", [0.05, 0.5, 2])
def test_no_shift_of_redundancy_between_bands_does_better(mean):
    rho = water_fill(STRONG, WEAK, mean)
    assert rho.mean() == pytest.approx(mean)
    best = CorrelatingPair(STRONG, WEAK, rho).side_distortion
    for shift in np.random.default_rng(1).uniform(0.8, 1.2, (50, 4)):
        other = rho * shift * mean / np.mean(rho * shift)
        assert CorrelatingPair(STRONG, WEAK, other).side_distortion >= best


def test_bands_with_equal_variances_get_no_redundancy():
    np.testing.assert_allclose(water_fill([9, 1], [1, 1], 0.5), [1, 0], atol=1e-9)
    assert not water_fill(STRONG, WEAK, 0).any()


@pytest.mark.parametrize("rho", [0, 0.3, 2])
def test_gain_and_redundancy_are_the_theorems(rho):
    a = CorrelatingPair(STRONG, WEAK, rho).a
    root = 2 ** (2 * rho) - np.sqrt(2 ** (4 * rho) - 1)
    np.testing.assert_allclose(a, np.sqrt(np.sqrt(WEAK) / (2 * np.sqrt(STRONG) * root)))
    variance = a**2 * STRONG + WEAK / (4 * a**2)
    np.testing.assert_allclose(np.log2(variance / np.sqrt(STRONG * WEAK)) / 2, rho, atol=1e-9)


@pytest.mark.parametrize("rho", [0, 0.4, 3])
def test_lifting_is_near_the_matrix_and_inverts_exactly(rho, monkeypatch):
    x1, x2 = components(203)
    pair = CorrelatingPair(STRONG, WEAK, rho)
    a = pair.a[:, None]
    y = pair.forward(x1, x2)
    rounding = 1 + a + 1 / a
    assert (np.abs(y[0] - (a * x1 + x2 / (2 * a))) < rounding).all()
    assert (np.abs(y[1] - (-a * x1 + x2 / (2 * a))) < rounding).all()
    np.testing.assert_array_equal(pair.inverse(*y), (x1, x2))
    monkeypatch.setenv("MDCODEC_CPU", "scalar")
    np.testing.assert_array_equal(pair.forward(x1, x2), y)


@pytest.mark.parametrize("mean", [0.1, 0.5, 1])
def test_side_distortion_matches_theory_and_beats_flat_allocation(mean):
    rho = water_fill(STRONG, WEAK, mean)
    theory = STRONG / 2 - (STRONG - WEAK) * (1 + np.sqrt(1 - 2 ** (-4 * rho))) / 4
    assert CorrelatingPair(STRONG, WEAK, rho).side_distortion == pytest.approx(theory.mean())
    assert measured_side_distortion(rho) == pytest.approx(theory.mean(), rel=0.05)
    assert measured_side_distortion(rho) < measured_side_distortion(mean)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: water_fill([1], [2], 1), "at least weak"),
        (lambda: water_fill([1, 2], [1], 1), "each band"),
        (lambda: water_fill([2], [1], -1), "redundancy"),
        (lambda: CorrelatingPair([2], [1], [1, 1]), "one number or 1"),
        (lambda: CorrelatingPair([2], [1], 1).forward([0.5], [1]), "quantise first"),
        (lambda: CorrelatingPair([2], [1], 1).forward([2**24], [1]), "too large"),
        (lambda: CorrelatingPair([2], [1], 1).estimate([1, 2], 0), "1 bands"),
        (lambda: CorrelatingPair([2], [1], 1).estimate([1], 2), "side"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
