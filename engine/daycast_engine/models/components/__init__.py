"""A quarterly aggregate as the sum of its components, each of which monthly indicators nowcast.

    aggregate_q = Σ_k share_k × growth_kq + the change in each level that may be negative + a remainder

docs/models/components.md describes the model as a whole. The months not yet released are filled by the bridge's monthly
law, whose modules this family shares.

`settings` and `keys` hold the TOML keys. `fitting` runs a fit: it estimates the monthly law on deflated series (`law`),
reads the components' first prints (`accounts`), estimates all their equations at once (`regression`) and measures the
early reports (`early`). The result is stored as `parameters`, and `dynamics` serves it as one state-space system.
"""

from daycast_engine.models.components.keys import Component, EarlyReport, MonthlyIndicator, Term
from daycast_engine.models.components.settings import Components

FAMILY = Components

__all__ = ["FAMILY", "Component", "Components", "EarlyReport", "MonthlyIndicator", "Term"]
