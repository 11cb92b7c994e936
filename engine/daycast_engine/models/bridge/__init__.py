"""A quarterly target as a weighted sum of monthly indicators, whose unreleased months a factor model fills.

    target_q = intercept + Σ_k weight_k × (the growth of indicator k over quarter q) + error

That equation is the *bridge* from months to quarters. docs/models/bridge.md describes the model as a whole.

`settings` and `predictor` hold the TOML keys. `fitting` runs a fit: it reads the data (`sample`), estimates the
factors (`factors`, `banded`), gives each indicator its equation (`monthly`) and estimates the weights (`regression`).
The result is stored as `parameters`, and `dynamics` serves it as one state-space system.
"""

from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.settings import Bridge

FAMILY = Bridge

__all__ = ["FAMILY", "Bridge", "Predictor"]
