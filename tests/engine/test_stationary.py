"""The stationary covariance against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast_engine import kalman


def autoregression(roots):
    """T and Q of the AR process with these roots and shocks of variance one."""
    order = len(roots)
    return np.vstack([-np.poly(roots)[1:].real, np.eye(order - 1, order)]), np.diag(np.eye(order)[0])


def exact_covariance(matrix, noise):
    """(I − T⊗T) vec P = vec Q by Gauss-Jordan elimination in fractions, with each float taken as exact."""
    fractions = np.vectorize(Fraction, otypes=[object])
    t, size = fractions(matrix), matrix.size
    table = np.column_stack([fractions(np.eye(size)) - np.kron(t, t), fractions(noise).ravel()])
    for k in range(size):
        pivot = next(i for i in range(k, size) if table[i, k])
        table[[k, pivot]] = table[[pivot, k]]
        row = table[k] / table[k, k]
        table -= np.outer(table[:, k], row)
        table[k] = row
    return table[:, -1].astype(np.float64).reshape(matrix.shape)


@pytest.mark.parametrize(
    "roots",
    [
        [0.5, -0.3],
        [0.96, 0.96],  # the powers grow a little less than would call for refinement
        [0.999, 0.999],
        [0.9814 + 0.0133j, 0.9814 - 0.0133j, 0.9162],  # a daily business cycle, where doubling alone keeps 9 digits
        [0.99, 0.99, 0.99],
        [0.95, 0.95, 0.95, 0.95],
    ],
)
def test_roots_close_to_each_other_and_to_one_cost_no_digits(roots):
    matrix, noise = autoregression(roots)
    # Both sides start from the same floats, so the problem's own conditioning does not enter. What is left is at
    # most 10³ roundings without refinement, and with it the seven digits that the residual has to spare.
    assert_allclose(kalman.lyapunov(matrix, noise), exact_covariance(matrix, noise), rtol=1e-11)


def test_a_small_block_beside_a_large_one_keeps_its_digits():
    (smooth, shock), (rough, error) = autoregression([0.98, 0.98, 0.98]), autoregression([0.4])
    matrix, noise = linalg.block_diag(smooth, rough), linalg.block_diag(1e-14 * shock, 1e3 * error)
    assert_allclose(kalman.lyapunov(matrix, noise), exact_covariance(matrix, noise), rtol=1e-11)


@pytest.mark.parametrize("roots", [[1.0], [1.0, 0.5], [1.01, 0.9]])
def test_a_process_that_is_not_stationary_has_no_covariance(roots):
    assert np.isnan(kalman.lyapunov(*autoregression(roots))).all()
