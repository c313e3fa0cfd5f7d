"""The oversampled banks against dense matrices, PyWavelets and the paper's formulas."""

import itertools

import numpy as np
import pytest
import pywt

from mdcodec.dsp.frames import FilterBank

SIZES = [(2, 1), (3, 2), (4, 2), (4, 3), (5, 3), (7, 4), (8, 5)]


def dense(bank, shape):
    basis = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.array([bank.analyse(unit).ravel() for unit in basis], float).T


def test_five_channels_are_the_components_and_a_daubechies_low_band():
    x = np.random.default_rng(0).normal(size=(12, 20))
    channels = FilterBank.polyphase().analyse(x)
    for k in range(4):
        np.testing.assert_allclose(channels[k], x[k // 2 :: 2, k % 2 :: 2], rtol=1e-6)
    low = pywt.dwt2(x[::-1, ::-1], "db2", "periodization")[0][::-1, ::-1]
    np.testing.assert_allclose(channels[4], low, atol=1e-5)


@pytest.mark.parametrize(("taps", "step", "length"), [(1, 1, 5), (5, 2, 8), (9, 3, 3), (2, 4, 12)])
def test_any_filters_are_applied_periodically(taps, step, length):
    random = np.random.default_rng(taps)
    filters, x = random.normal(size=(4, taps)), random.normal(size=length)
    places = np.arange(0, length, step)[:, None] + np.arange(taps) - max(0, taps - step) // 2
    expected = filters @ x[places % length].T
    np.testing.assert_allclose(FilterBank(filters, step).analyse(x), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("bank", "shape"),
    [
        (FilterBank.polyphase(), (2, 2)),
        (FilterBank.polyphase(), (6, 10)),
        (FilterBank.harmonic((4, 3), (3, 2)), (6, 8)),
        (FilterBank.harmonic((5, 1), (2, 1)), (4, 3)),
        (FilterBank(np.arange(21).reshape(3, 7) % 5, 2), (4,)),
    ],
)
def test_synthesis_is_the_masked_transpose(bank, shape):
    random = np.random.default_rng(1)
    y = random.normal(size=bank.analyse(np.zeros(shape)).shape)
    received = random.random(y.shape) < 0.7
    expected = dense(bank, shape).T @ (y * received).ravel()
    y[~received] = np.nan
    np.testing.assert_allclose(bank.synthesise(y, received).ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("lost", [(), (4,), (0,), (3,), (0, 1)])
def test_bounds_are_those_of_the_dense_matrix(lost):
    bank = FilterBank.polyphase()
    rows = np.delete(dense(bank, (16, 16)).reshape(5, 64, 256), lost, axis=0).reshape(-1, 256)
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows)
    np.testing.assert_allclose(bank.bounds(lost), eigenvalues[[0, -1]], atol=1e-5)


@pytest.mark.parametrize(("m", "n"), SIZES)
def test_harmonic_frames_are_strongly_uniform_tight_and_robust(m, n):
    bank = FilterBank.harmonic(m, n)
    matrix = dense(bank, (4 * n,))
    np.testing.assert_allclose(matrix.T @ matrix, m / n * np.eye(4 * n), atol=1e-5)
    assert (bank.is_tight(), bank.is_uniform(), bank.is_strongly_uniform()) == (True,) * 3
    assert bank.is_robust(m - n)
    assert not bank.is_robust(m - n + 1)
    assert (bank.analyse(np.ones(n)) > 0.1).all(), "every channel should show the picture"


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_paraunitary_factor_overlaps_blocks_and_has_two_vanishing_moments(n):
    bank = FilterBank.harmonic(n + 2, n)
    first_output = dense(bank, (4 * n,))[1::4]
    assert np.abs(first_output[:, :n]).max() > 0.1
    ramp = bank.analyse(np.arange(8 * n))[:, 1:]
    assert np.linalg.matrix_rank(ramp, tol=1e-3) == 1


def test_the_tests_tell_other_frames_apart():
    five = FilterBank.polyphase()
    assert (five.is_tight(), five.is_uniform(), five.is_strongly_uniform()) == (False, True, True)
    assert five.is_robust(1)
    assert not five.is_robust(2)
    # Theorem 3: a uniform tight frame whose rows reach the norm M / N cannot lose one.
    undecimated_haar = FilterBank(np.array([[1, 1], [1, -1]]) / np.sqrt(2), 1)
    assert undecimated_haar.is_tight()
    assert undecimated_haar.is_uniform()
    assert not undecimated_haar.is_strongly_uniform()
    assert not undecimated_haar.is_robust(1)
    assert not FilterBank([[2.0], [1.0]], 1).is_uniform()


def test_a_zero_between_the_sampled_frequencies_is_found():
    bank = FilterBank([[1, -2 * np.cos(1.0), 1], [0, 1, 0]], 1)
    assert bank.bounds(lost=[1])[0] == 0
    assert bank.predicted_mse(lost=[1]) == np.inf
    assert not bank.is_robust(1)


@pytest.mark.parametrize(("m", "n"), SIZES[:6])
def test_predicted_error_follows_theorem_5_and_equation_8(m, n):
    bank = FilterBank.harmonic(m, n)
    rows = dense(bank, (4 * n,))[::4]
    assert bank.predicted_mse() == pytest.approx(n / m, rel=1e-5)
    assert bank.predicted_mse([1]) == pytest.approx((1 + 1 / (m - n)) * n / m, rel=1e-5)
    for lost in itertools.islice(itertools.combinations(range(m), m - n), 6):
        mu = np.linalg.eigvalsh(rows[list(lost)] @ rows[list(lost)].T)
        expected = (1 + np.sum(mu / (m - n * mu))) * n / m
        assert bank.predicted_mse(lost) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("m", "n", "lost"), [(3, 2, []), (3, 2, [1]), (5, 3, [0]), (5, 3, [0, 2]), (7, 4, [1, 3, 6])]
)
def test_measured_noise_is_within_three_percent_of_the_prediction(m, n, lost):
    bank = FilterBank.harmonic(m, n)
    x = np.random.default_rng(m).normal(0, 30, 20_000 * n)
    received = ~np.isin(range(m), lost)[:, None]
    decoded = bank.reconstruct(bank.analyse(x).round(), received, solver="abx", iterations=150)
    assert np.mean((decoded - x) ** 2) == pytest.approx(bank.predicted_mse(lost) / 12, rel=0.03)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: FilterBank.harmonic(2, 2), ValueError, "greater than n"),
        (lambda: FilterBank.harmonic((3, 2), (2, 3)), ValueError, "greater than n"),
        (lambda: FilterBank.harmonic((3, 3), 2), ValueError, "both be pairs"),
        (lambda: FilterBank([1, 2], 1), ValueError, "M x taps"),
        (lambda: FilterBank([[1j]], 1), TypeError, "real"),
        (lambda: FilterBank([[1]], 0), ValueError, "step"),
        (lambda: FilterBank([[1]], (1, 1)), ValueError, "down, across"),
        (lambda: FilterBank.polyphase().analyse(np.ones((3, 4))), ValueError, "multiples"),
        (lambda: FilterBank.polyphase().analyse([[1, np.nan]] * 2), ValueError, "finite"),
        (lambda: FilterBank.polyphase().synthesise(np.ones((4, 2, 2))), ValueError, "5 arrays"),
        (lambda: FilterBank.polyphase().synthesise(np.ones((5, 1, 1)), 1), TypeError, "True"),
        (
            lambda: FilterBank.polyphase().synthesise(np.ones((5, 5, 5)), [True] * 5),
            ValueError,
            "axes",
        ),
        (lambda: FilterBank.polyphase().bounds([5]), ValueError, "0 to 4"),
        (lambda: FilterBank([[1]], 1).reconstruct([[1]], solver="cg"), ValueError, "solver"),
        (lambda: FilterBank([[1]], 1).reconstruct([[1]], noise=-1), ValueError, "variance"),
    ],
)
def test_bad_arguments_are_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()
