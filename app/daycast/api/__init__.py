"""The HTTP API."""

from daycast.api.app import create_app, from_environment

__all__ = ["create_app", "from_environment"]
