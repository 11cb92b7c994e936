"""The names that settings give to a model's own parts."""

import re

from daycast_engine.errors import ModelError


def require_plain(name: str, role: str) -> None:
    """Refuse a name that could not stand in a coefficient's name or an address. `role` is as in `the block`."""
    if not re.fullmatch(r"[\w.-]+", name):
        raise ModelError(f"{role} {name!r} must be named with letters, digits, '-', '_', '.'")
