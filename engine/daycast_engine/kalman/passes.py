"""The compiled passes. Importing this loads numba, which many commands do not need, so `inference` does it late."""

from daycast_engine.kalman.backward import backward
from daycast_engine.kalman.forward import KEEP_GAINS, KEEP_NOTHING, KEEP_TAPE, forward
from daycast_engine.kalman.regressors import innovations
from daycast_engine.kalman.weights import weigh

__all__ = ["KEEP_GAINS", "KEEP_NOTHING", "KEEP_TAPE", "backward", "forward", "innovations", "weigh"]
