"""One sparse Kalman kernel for every model family."""

from daycast_engine.kalman.inference import loglike, moments, project, run_filter, score, smooth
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
    "moments",
    "probe",
    "project",
    "run_filter",
    "score",
    "shifted",
    "smooth",
    "stationary_start",
    "symbols",
]
