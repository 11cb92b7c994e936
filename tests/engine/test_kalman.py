import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from daycast_engine import estimation, kalman
from daycast_engine.kalman import Move, Observations, Sample, State, System, Template, strides
from daycast_engine.kalman.small import dense_moves
from tests.engine.oracle import Joint, statsmodels_twin

# The random systems are small and well conditioned, so filter and oracle agree to about 1e-13.
EXACT = {"rtol": 1e-9, "atol": 1e-9}
LARGE = range(100, 108)  # the seeds of systems with long loading rows, and of whose covariance half is kept


def random_row(rng, size, scale=1.0):
    columns = rng.choice(size, rng.integers(1, size + 1) if rng.random() < 0.3 else 1, replace=False)
    return {int(j): float(scale * rng.normal() / len(columns) ** 0.5) for j in columns}


def random_move(rng, size):
    """A mix of kept, copied, reset and computed states, with correlated shocks of rank two."""
    styles = (lambda: {int(rng.integers(size)): 1.0}, dict, lambda: random_row(rng, size, 0.6))
    rows = {i: styles[rng.choice(3, p=[0.4, 0.1, 0.5])]() for i in range(size) if rng.random() < 0.8}
    noisy = sorted({0, *map(int, rng.choice(size, 2))})
    factor = dict(zip(noisy, rng.normal(size=(len(noisy), 2)), strict=True))
    return Move(rows, {(i, j): float(factor[i] @ factor[j]) for i in noisy for j in noisy if i <= j})


def random_system(seed):
    rng = np.random.default_rng(seed)
    size, steps = int(rng.integers(1, 11)) + 46 * (seed in LARGE), 20
    moves = [random_move(rng, size) for _ in range(3)]
    rows = [{0: 1.0}, *(random_row(rng, size) for _ in range(4))]
    if seed in LARGE:
        rows[1] = dict(enumerate(rng.normal(size=size - 3) / 7, 3))
    exact = rng.choice(steps, 3, replace=False)
    step = np.concatenate([exact, rng.integers(0, steps - 2, 27)])
    row = np.concatenate([np.zeros(3, dtype=int), rng.integers(0, 5, 27)])
    noise = np.concatenate([np.zeros(3), rng.uniform(0.1, 2.0, 27)])
    value = np.where(rng.random(30) < 0.15, np.nan, rng.normal(size=30))
    order, root = np.argsort(step), rng.normal(size=(size, size))
    system = System(
        State(rng.normal(size=size), root @ root.T),
        kalman.compile_moves(size, moves),
        rng.integers(0, 3, steps),
        kalman.compile_rows(rows),
        Observations(step[order], row[order], value[order], noise[order]),
    )
    return system, moves, kalman.probe(rng.integers(0, steps, 8), rows, rng.integers(0, 5, 8))


@pytest.mark.parametrize("seed", [*range(40), *LARGE])
def test_every_output_equals_dense_conditioning(seed):
    system, moves, probes = random_system(seed)
    joint, size = Joint(system, moves), len(system.start.mean)
    mean, variance, weights = joint.project(probes)

    filtered = kalman.run_filter(system)
    assert_allclose(filtered.loglike, joint.loglike, **EXACT)
    assert_allclose(filtered.state.mean, joint.mean[-size:], **EXACT)
    assert_allclose(filtered.state.covariance, joint.covariance[-size:, -size:], **EXACT)
    assert_allclose(kalman.smooth(system, probes), (mean, variance), **EXACT)
    assert_allclose(kalman.means(system, probes), mean, **EXACT)
    for ours, theirs in zip(kalman.project(system, probes), (mean, variance, weights), strict=True):
        assert_allclose(ours, theirs, **EXACT)
    moments = kalman.moments(system, range(size))
    assert_allclose(moments.mean.ravel(), joint.mean, **EXACT)
    assert_allclose(moments.covariance[7], joint.covariance[7 * size : 8 * size, 7 * size : 8 * size], **EXACT)


@pytest.mark.parametrize("seed", range(8))
def test_likelihood_equals_statsmodels(seed):
    system = random_system(seed)[0]
    assert_allclose(kalman.loglike(system), statsmodels_twin(system).loglike(), **EXACT)


@pytest.mark.parametrize("seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in LARGE[:2])])
def test_score_equals_numerical_derivatives(seed):
    system = random_system(seed)[0]
    t, observed = system.transitions, system.observations
    numbers = (t.value, t.noise, system.rows.value, observed.value, observed.noise, system.start.mean)
    for array, exact in zip(numbers, kalman.score(system)[1], strict=False):
        for k in np.flatnonzero(~np.isnan(array)):
            held, sides = array[k], []
            for step in (1e-6, -1e-6):
                array[k] = held + step
                sides.append(kalman.loglike(system))
            array[k] = held
            # A central difference carries the rounding of the likelihood, some 1e-14, divided by its step.
            assert exact[k] == pytest.approx((sides[0] - sides[1]) / 2e-6, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_curvature_in_regressors_is_that_of_generalised_least_squares(seed):
    system, moves, _ = random_system(seed)
    columns, observed = np.random.default_rng(seed).normal(size=(30, 4)), system.observations

    def loglike(b):
        return Joint(system._replace(observations=observed._replace(value=observed.value + columns @ b)), moves).loglike

    # The log-likelihood is quadratic in b, so differences of any size are exact.
    gradient, information = kalman.regression(system, columns)
    b = np.array([1.0, -2.0, 0.5, 1.0])
    up, level, down = (loglike(sign * b) for sign in (1, 0, -1))
    assert_allclose([gradient @ b, b @ information @ b], [(up - down) / 2, 2 * level - up - down], rtol=1e-8)


def test_the_curvature_in_constrained_regressors_equals_differences_of_the_score():
    rng, (a, mu, slope, h) = np.random.default_rng(0), kalman.symbols(4)
    steps = np.arange(0, 300, 7)
    samples = [Sample(steps, 0, rng.normal(size=len(steps)), h, 1.0, [(mu, 1.0), (slope, steps / 300)])]
    template = Template(4, 1, [Move({0: {0: a}}, {(0, 0): 1.0})], np.zeros(300, int), [{0: 1.0}], samples)
    assert template.regressors.tolist() == [1, 2]

    def constrain(free):
        return np.stack([free[..., 0], np.tanh(free[..., 1]), free[..., 1] * free[..., 2], free[..., 3]], axis=-1)

    objective, free = estimation.likelihood(template, constrain), np.array([0.5, 0.8, -0.6, 0.4])
    numerical = [(objective(free - e)[1] - objective(free + e)[1])[1:3] / 2e-5 for e in 1e-5 * np.eye(4)[1:3]]
    assert_allclose(estimation.regression_information(template, constrain, free), numerical, rtol=1e-5)


def test_template_score_includes_the_stationary_start_and_regressors():
    rng = np.random.default_rng(0)
    a, b, q, c, beta, h, mu = kalman.symbols(7)
    move = Move({0: {0: a, 1: b}, 1: {0: 1.0}, 2: {2: a - b, 0: 0.2}}, {(0, 0): q, (2, 0): c, (2, 2): 1.0})
    steps = np.arange(30)
    samples = [
        Sample(steps[::3], 1, rng.normal(size=10)),
        Sample(steps, 0, rng.normal(size=30), h, rng.uniform(1, 2, 30), [(mu, 1.0), (2 * b, steps / 30)]),
    ]
    rows = [{0: beta, 1: 1 - beta / 2}, {2: 1.0}]
    template = Template(7, 3, [move], np.zeros(30, int), rows, samples, stationary=range(3))
    point = np.array([0.5, 0.2, 0.8, 0.3, 1.2, 0.4, 0.1])

    system = template.system(point)
    expected = linalg.solve_discrete_lyapunov(*kalman.dense(system.transitions, 0))
    assert_allclose(system.start.covariance, expected, **EXACT)
    numerical = [
        (Joint(template.system(point + e)).loglike - Joint(template.system(point - e)).loglike) / 2e-6
        for e in 1e-6 * np.eye(7)
    ]
    # Rounding of 1e-14 in the likelihood, over a step of 1e-6, leaves the differences good to 1e-8.
    assert_allclose(template.score(point)[1], numerical, rtol=1e-6, atol=1e-6)


def test_a_chain_of_lags_computes_one_row():
    lags = Move({0: {0: 0.5}, **{i: {i - 1: 1.0} for i in range(1, 90)}}, {(0, 0): 1.0})
    assert list(kalman.compile_moves(90, [lags]).state) == [0]


@pytest.mark.parametrize(("second", "possible"), [(1.0, True), (2.0, False)])
def test_an_exact_value_seen_twice_is_passed_over_or_impossible(second, possible):
    observations = Observations(np.zeros(2, int), np.zeros(2, int), np.array([1.0, second]), np.zeros(2))
    transitions, rows = kalman.compile_moves(1, [Move({})]), kalman.compile_rows([{0: 1.0}])
    done = kalman.run_filter(System(State(np.zeros(1), np.eye(1)), transitions, np.zeros(1, int), rows, observations))
    assert done.state.mean == pytest.approx([1.0])
    assert np.isfinite(done.loglike) == possible


def test_a_malformed_system_is_refused():
    system, _, probes = random_system(0)
    with pytest.raises(ValueError, match="order of step"):
        kalman.loglike(system._replace(kinds=system.kinds[:3]))
    with pytest.raises(ValueError, match="probe"):
        kalman.smooth(system, probes._replace(step=probes.step + 100))


@pytest.mark.parametrize("seed", range(20))
def test_striding_over_empty_steps_changes_neither_likelihood_nor_score(seed, monkeypatch):
    monkeypatch.setattr(strides, "_FLOPS_A_STEP", 10**6)
    system, rng = random_system(seed)[0], np.random.default_rng(seed)
    spread = np.cumsum(rng.integers(1, 11, 20))
    noisy = system.observations._replace(step=spread[system.observations.step], noise=system.observations.noise + 0.1)
    system = system._replace(kinds=rng.integers(0, 3, spread[-1] + 3), observations=noisy)
    found = strides.Strides.of(system)
    short = found.shorten(system)
    assert len(short.kinds) < len(system.kinds) / 2
    assert_allclose(kalman.loglike(short), kalman.loglike(system), **EXACT)
    for ours, theirs in zip(found.lengthen(system, kalman.score(short)[1]), kalman.score(system)[1], strict=True):
        assert_allclose(ours, theirs, **EXACT)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_a_small_state_moved_densely_equals_dense_conditioning(size):
    rng = np.random.default_rng(size)
    moves = [random_move(rng, size) for _ in range(3)]
    moves = [Move({i: random_row(rng, size, 0.6) for i in move.rows}, move.noise) for move in moves]
    rows, root = [random_row(rng, size) for _ in range(3)], rng.normal(size=(size, size))
    observed = Observations(np.sort(rng.integers(0, 20, 15)), rng.integers(0, 3, 15), rng.normal(size=15), np.ones(15))
    start, transitions = State(rng.normal(size=size), root @ root.T), kalman.compile_moves(size, moves)
    system = System(start, transitions, rng.integers(0, 3, 20), kalman.compile_rows(rows), observed)
    joint, probes = Joint(system, moves), kalman.probe(range(20), rows, rng.integers(0, 3, 20))
    assert len(dense_moves(transitions)[0])
    assert_allclose(kalman.loglike(system), joint.loglike, **EXACT)
    assert_allclose(kalman.smooth(system, probes), joint.project(probes)[:2], **EXACT)
    assert_allclose(kalman.project(system, probes).weights, joint.project(probes)[2], **EXACT)
