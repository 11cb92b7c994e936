"""Monthly inflation from a moving mean, related monthly series, and weekly or daily prices such as petrol's.

    inflation = moving mean + cycle + season + Σ weight × (a leader's change, this month and last) + noise

Every monthly series has such an *equation*, and its *leaders* are the series on its right-hand side.
docs/models/inflation.md describes the model as a whole.

`settings` holds the TOML keys. `fitting` runs a fit: it estimates how the weekly and daily prices move (`prices`), and
then each monthly series' equation (`equations`), both by `posterior`. The result is stored as `parameters`, and
`dynamics` serves it as one state-space system.
"""

from daycast_engine.models.inflation.settings import Follower, Inflation

FAMILY = Inflation

__all__ = ["FAMILY", "Follower", "Inflation"]
