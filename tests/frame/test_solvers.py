"""The a/b/x recursion against numpy.linalg.pinv, and the default solver against the recursion."""

import numpy as np
import pytest
from pictures import photograph
from test_filter_banks import dense

from mdcodec.dsp.frames import FilterBank, abx

FIVE = FilterBank.polyphase()
NINE = FilterBank.harmonic((3, 3), (2, 2))


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


def problem(seed, nullity):
    """A symmetric R with `nullity` eigenvalues at 1, the norm of its other part H, and any y."""
    random = np.random.default_rng(seed)
    eigenvalues = np.concatenate([np.ones(nullity), random.uniform(-1 / 3, 0.9, 12 - nullity)])
    vectors = np.linalg.qr(random.normal(size=(12, 12)))[0]
    h = np.abs(eigenvalues[nullity:]).max()
    return vectors * eigenvalues @ vectors.T, h, random.normal(size=12)


@pytest.mark.parametrize("nullity", [0, 1, 5, 11])
def test_recursion_tends_to_the_pseudo_inverse_for_any_y(nullity):
    r, _, y = problem(nullity, nullity)
    expected = np.linalg.pinv(np.eye(12) - r, rcond=1e-9) @ y
    np.testing.assert_allclose(abx(r, y, 200), expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_recursion_stays_within_the_corrected_error_bound(seed):
    r, h, y = problem(seed, seed)
    expected = np.linalg.pinv(np.eye(12) - r, rcond=1e-9) @ y
    for n in range(40):
        bound = h**n * (n + 1 + h / (1 - h)) * np.linalg.norm(y)
        assert np.linalg.norm(abx(r, y, n) - expected) <= bound + 1e-4


def test_the_corrected_bound_is_attained_and_the_printed_one_is_too_small():
    h, n = 0.8, 10
    error = abs(abx([[h]], [1], n)[0] - 1 / (1 - h))
    assert error == pytest.approx(h**n * (n + 1 + h / (1 - h)), rel=1e-4)
    assert error > h**n * (n + h / (1 - h))


@pytest.mark.parametrize("r", [[[0, 0.5], [0, 0]], [[2, 0], [0, 0]], [[-1, 0], [0, 0]], [[1]]])
def test_recursion_refuses_a_matrix_that_it_cannot_handle(r):
    with pytest.raises(ValueError, match="r must be"):
        abx(r, [1, 2], 5)


@pytest.mark.parametrize(
    ("bank", "lost", "is_frame"),
    [
        (FIVE, np.s_[:0], True),
        (FIVE, np.s_[3, 1:3], True),
        (FIVE, np.s_[2:, 1:3], False),
        (FIVE, np.s_[1:], False),
        (FIVE, np.s_[:4], False),
        (NINE, np.s_[::4], True),
        (NINE, np.s_[:6], False),
        (NINE, np.s_[:, 1, 1], False),
    ],
)
def test_masked_bank_gives_the_minimum_norm_least_squares_picture(bank, lost, is_frame):
    y = np.random.default_rng(2).normal(size=(len(bank), 4, 4))
    received = np.ones(y.shape, bool)
    received[lost] = False
    rows = dense(bank, (8, 8))[received.ravel()]
    assert (np.linalg.matrix_rank(rows, tol=1e-5) == 64) == is_frame
    expected = np.linalg.pinv(rows, rcond=1e-5) @ y[received]
    decoded = bank.reconstruct(y, received, solver="abx", iterations=4000)
    np.testing.assert_allclose(decoded.ravel(), expected, atol=0.01)


@pytest.mark.parametrize("bank", [FIVE, NINE, FilterBank.harmonic((1, 5), (1, 3))])
def test_default_solver_recovers_a_picture_from_a_frame_without_noise(bank):
    x = photograph(24, 30, 1)
    received = (np.arange(len(bank)) != 1)[:, None, None]
    assert np.abs(bank.reconstruct(bank.analyse(x), received) - x).max() < 0.05


@pytest.mark.parametrize("corner", [(0, 0), (0, 20), (28, 0), (28, 40), (12, 16)])
@pytest.mark.parametrize("channel", range(4))
def test_a_lost_slice_is_recovered_anywhere_and_the_rest_does_not_move(corner, channel):
    x = photograph(64, 96, 1).astype(np.float32)
    received = np.ones((5, 32, 48), bool)
    received[channel, corner[0] : corner[0] + 4, corner[1] : corner[1] + 8] = False
    error = FIVE.analyse(FIVE.reconstruct(FIVE.analyse(x), received, iterations=60) - x)[:4]
    assert not error[received[:4]].any()
    assert np.abs(error).max() < 0.05


def test_default_solver_reaches_the_recursions_quality_twenty_times_sooner():
    x = photograph(128, 128, 1)
    channels = FIVE.analyse(x)
    received = np.ones(channels.shape, bool)
    for k in range(5):
        received[k, 12 * k : 12 * k + 8, 16:48] = False
    slow = FIVE.reconstruct(channels, received, solver="abx", iterations=300)
    fast = FIVE.reconstruct(channels, received, iterations=15)
    assert rms(fast - x) < rms(slow - x) < 1


def test_the_prior_fills_what_minimum_norm_leaves_black():
    x = photograph(64, 64, 1)
    received = np.zeros((5, 32, 32), bool)
    received[0] = True
    received[0, 8:20, 8:20] = False
    assert rms(FIVE.reconstruct(FIVE.analyse(x), received, solver="abx") - x) > 80
    assert rms(FIVE.reconstruct(FIVE.analyse(x), received) - x) < x.std()


def test_the_prior_follows_the_noise():
    x = photograph(64, 64, 1)
    channels = FIVE.analyse(x) + np.random.default_rng(3).normal(0, 10, (5, 32, 32))
    errors = [rms(FIVE.reconstruct(channels, noise=noise) - x) for noise in (1, 100, 1e5)]
    assert errors[1] < min(0.8 * errors[0], errors[2])


@pytest.mark.parametrize("solver", ["auto", "abx"])
def test_nothing_received_gives_zeros(solver):
    assert not FIVE.reconstruct(np.ones((5, 3, 3)), False, solver=solver).any()


@pytest.mark.parametrize("bank", [FIVE, NINE, FilterBank.harmonic((2, 4), (1, 3))])
@pytest.mark.parametrize("shape", [(6, 6), (18, 78)])
def test_vector_kernels_give_their_scalar_twins_bits(bank, shape, monkeypatch):
    def everything():
        channels = bank.analyse(photograph(*shape, 1))
        received = np.random.default_rng(4).random(channels.shape) < 0.3
        options = [{"solver": "abx", "iterations": 9}, {"noise": 9}, {}]
        results = [bank.reconstruct(channels, received, **option) for option in options]
        return [array.tobytes() for array in (channels, *results)]

    vector = everything()
    monkeypatch.setenv("MDCODEC_CPU", "scalar")
    assert everything() == vector
