"""One sparse Kalman kernel for every model family.

    x_t = T_t x_{t−1} + w_t,    w_t ~ N(0, Q_t)      the state, a vector of m numbers
    y_i = z_i·x_t + e_i,        e_i ~ N(0, h_i)      observation i, a scalar, made at some step t

`system` describes such a model, and `inference` puts questions to it: read those two first. `template` makes a system
a function of coefficients, for estimation, and `strides` shortens it. `stationary` gives the usual start. `forward`,
`backward`, `weights` and `regressors` are the compiled passes, with `jit`, `vectors`, `squares` and `small` as their
tools. `wide` answers the same questions for a panel of many series, on states that `roots` keeps small.

The notation follows Durbin and Koopman (2012), "Time Series Analysis by State Space Methods", 2nd edition: chapter 4
for the filter and smoother, and section 6.4 for taking observations one at a time.
"""

from daycast_engine.kalman.inference import loglike, means, moments, project, regression, run_filter, score, smooth
from daycast_engine.kalman.roots import Rooted
from daycast_engine.kalman.stationary import lyapunov, stationary_start
from daycast_engine.kalman.system import (
    Move,
    Observations,
    Probes,
    Rows,
    State,
    System,
    Transitions,
    compile_moves,
    compile_rows,
    dense,
    probe,
    shifted,
)
from daycast_engine.kalman.template import Linear, Sample, Template, Term, symbols

__all__ = [
    "Linear",
    "Move",
    "Observations",
    "Probes",
    "Rooted",
    "Rows",
    "Sample",
    "State",
    "System",
    "Template",
    "Term",
    "Transitions",
    "compile_moves",
    "compile_rows",
    "dense",
    "loglike",
    "lyapunov",
    "means",
    "moments",
    "probe",
    "project",
    "regression",
    "run_filter",
    "score",
    "shifted",
    "smooth",
    "stationary_start",
    "symbols",
]
