"""Mariano and Murasawa (2004): latent monthly GDP from a mixed-frequency VAR or factor model."""

from daycast_engine.models.mariano_murasawa.settings import MarianoMurasawa

FAMILY = MarianoMurasawa

__all__ = ["FAMILY", "MarianoMurasawa"]
