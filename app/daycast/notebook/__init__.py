"""Daycast as a library: from a table of vintages to nowcasts, news, scenarios and backtests, with no database.

    data = read_vintages(frame)
    fitted = fit("us-gdp", data, as_of="2019-01-02")
    fitted.nowcast("2020-01-29").summary()
    backtest("us-gdp", data, "2015Q1", "2019Q4").plot()

Results are lists of dictionaries with the API's field names, and have `to_frame()`, `summary()` and `plot()`.
The modules of this package are internal.
"""

from daycast.errors import DaycastError
from daycast.notebook.backtests import backtest
from daycast.notebook.fitted import Fitted, fit
from daycast.notebook.reading import read_vintages

__all__ = ["DaycastError", "Fitted", "backtest", "fit", "read_vintages"]
