"""What readers are told, as the bodies that the API sends and the command line prints. Nothing here writes."""

from daycast.pipeline.reports.adequacy import diagnostics
from daycast.pipeline.reports.estimates import latest

__all__ = ["diagnostics", "latest"]
