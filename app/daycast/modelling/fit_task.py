"""One fit as a pure function, for the service, the backtest and the notebook alike."""

import json
import math
from typing import NamedTuple

from numpy.linalg import LinAlgError
from threadpoolctl import threadpool_limits

from daycast_engine.errors import ModelError
from daycast_engine.model import Fit, Model, Parameters
from daycast_engine.vintages import Vintages, known_by


class FitTask(NamedTuple):
    """All that a fit depends on, fit to be sent to another process."""

    model: Model
    data: Vintages
    day: int
    previous: Parameters | None = None


def run_fit(task: FitTask) -> Fit:
    """A fit, which sees only its day's vintage. Data that it cannot use give an unconverged fit that says why."""
    data = known_by({name: task.data[name] for name in task.model.series if name in task.data}, task.day)
    try:
        # On matrices this small threads only cost time, and their number would show in the last digits.
        with threadpool_limits(1):
            fit = task.model.fit(data, task.day, task.previous)
    except ModelError as error:
        return Fit({}, math.nan, False, str(error), 0, 0, ())
    except (ArithmeticError, ValueError) as error:
        # SciPy tells of an overflow before its routines by a plain ValueError. Any other is a fault in the code.
        if not isinstance(error, LinAlgError | ArithmeticError) and "infs or NaNs" not in str(error):
            raise
        return Fit({}, math.nan, False, f"the arithmetic failed ({error}): check the data for wild values", 0, 0, ())
    try:
        return fit._replace(
            converged=bool(fit.converged), parameters=json.loads(json.dumps(fit.parameters, allow_nan=False))
        )
    except ValueError:
        return Fit({}, math.nan, False, "the estimates are not finite", fit.iterations, fit.observations, ())
