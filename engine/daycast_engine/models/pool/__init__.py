"""A weighted mean of other models of one target.

`settings` holds the TOML keys and runs a fit: it fits each member, finds the errors that they made in real time
(`record`), and learns their weights from those (`weighing`). The engine's `pooling` serves the result.
docs/models/pool.md describes the model as a whole.
"""

from daycast_engine.models.pool.settings import Pool

FAMILY = Pool

__all__ = ["FAMILY", "Pool"]
