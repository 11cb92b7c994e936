"""Proietti and Moauro (2006): one index in log levels, with months that average exactly to their quarter."""

from daycast_engine.models.proietti_moauro.settings import ProiettiMoauro

FAMILY = ProiettiMoauro

__all__ = ["FAMILY", "ProiettiMoauro"]
