"""A quarterly or monthly target as a weighted sum of indicators, whose unreleased months a factor model fills.

    target_q = intercept + Σ_k weight_k × (the growth of indicator k over quarter q) + error

That equation is the *bridge* from months to quarters. docs/models/bridge.md describes the model as a whole.

`settings` and `predictor` hold the TOML keys, and `choosing` picks indicators from a long list. `fitting` runs a fit:
it reads the data (`sample`), estimates the factors (`blocks`, `factors`, `banded`), gives each indicator its equation
(`monthly`, `quarterly`), fills the eve of each print (`filling`) and estimates the weights (`terms`, `regression`).
The result is stored as `parameters`, and `dynamics` serves it as one state-space system, whose last states are those
of the `target`. For a panel of many series, `wide` writes the same system as sparse equations.
"""

from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.settings import Bridge

FAMILY = Bridge

__all__ = ["FAMILY", "Bridge", "Predictor"]
