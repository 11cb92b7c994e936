"""The Daycast service. Its public surface is the `daycast` command and the HTTP API."""

__version__ = "0.1.0"
