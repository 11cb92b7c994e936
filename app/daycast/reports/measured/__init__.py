"""A model's record in a measure. Only the model's own unit is stored, and every measure is worked out on demand."""

from daycast.reports.measured.choice import measure_asked, measures_offered, record_of, runs_the_filter, unit_served
from daycast.reports.measured.record import Record

__all__ = ["Record", "measure_asked", "measures_offered", "record_of", "runs_the_filter", "unit_served"]
