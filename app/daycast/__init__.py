"""The Daycast service. Its public surface is the `daycast` command, the HTTP API and `daycast.notebook`."""

__version__ = "0.1.0"
