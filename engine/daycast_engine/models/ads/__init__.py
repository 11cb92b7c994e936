"""Aruoba, Diebold and Scotti (2007): a daily index of business conditions from stocks and flows."""

from daycast_engine.models.ads.settings import Ads

FAMILY = Ads

__all__ = ["FAMILY", "Ads"]
