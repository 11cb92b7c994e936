"""A quarterly target as a weighted sum of monthly indicators, whose unreleased months a factor model fills."""

from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.settings import Bridge

FAMILY = Bridge

__all__ = ["FAMILY", "Bridge", "Predictor"]
