"""Evans (2005): daily increments to the target's growth, learnt from releases on the days they come."""

from daycast_engine.models.evans.settings import Evans

FAMILY = Evans

__all__ = ["FAMILY", "Evans"]
