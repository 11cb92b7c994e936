"""Grobéty (2024), the CREA business cycle indexes: one factor behind standardised changes over a year."""

from daycast_engine.models.crea.settings import Crea

FAMILY = Crea

__all__ = ["FAMILY", "Crea"]
