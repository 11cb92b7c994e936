"""A stand-in for FRED's web API on loopback, with its paging, clipping, vintage cap and errors.

with FredStandIn.of_folder(DATA / "us", today=date(2019, 6, 1)) as fred:
    source = open_source(config, environ=fred.environ)
    fred.today = date(2019, 6, 2)
    fred.faults += ["429", None, "html"]  # what happens to the next three requests
"""

import csv
import json
from contextlib import closing
from datetime import date
from decimal import Decimal

from daycast.sources.remote import open_source
from tests.sources.helpers import config
from tests.sources.loopback import Answer, Loopback

KEY = "0123456789abcdef0123456789abcdef"
END = date(2023, 1, 1)
LATEST = "9999-12-31"
FAULTS = ("429", "500", "423", "html", "html 502", "cut", "half json", "hang")
_PAGE = b"<!DOCTYPE html><html><body>Service unavailable</body></html>"
_NOT_IN_ALFRED = (
    "The series does not exist in ALFRED but may exist in FRED.  Try setting realtime_start and realtime_end "
    "to today's date or removing the realtime_start and realtime_end variables."
)


class _BadRequestError(Exception):
    pass


def _error(status, message, headers=()):
    body = json.dumps({"error_code": status, "error_message": message}).encode()
    return Answer(body, status, (("Content-Type", "text/xml"), *headers))


class FredStandIn(Loopback):
    """`series` maps an id to rows (date, realtime_start, realtime_end, value) of text.

    Nothing after `today` is visible, except as a coming release date. Ids in `no_vintages` are in FRED but
    not in ALFRED.
    """

    def __init__(self, series, today=END, *, page=100_000, cap=2000):
        super().__init__(self._answer)
        self.series, self.today, self.page, self.cap = series, today, page, cap
        self.faults, self.no_vintages, self.frequencies = [], set(), {}

    @classmethod
    def of_folder(cls, folder, only=None, **settings):
        """Serves long files. TERM is served as its two legs, DGS10 and a made-up DTB3."""
        series = {}
        for path in sorted(folder.glob("*.csv")):
            if only is None or path.stem in only:
                with path.open() as file:
                    series[path.stem] = [tuple(row[1:]) for row in csv.reader(file)][1:]
        if term := series.pop("TERM", None):
            bills = [Decimal(300 + at % 97) / 100 for at in range(len(term))]
            pairs = list(zip(term, bills, strict=True))
            series["DTB3"] = [(*row[:3], str(bill)) for row, bill in pairs]
            series["DGS10"] = [(*row[:3], str(bill + Decimal(row[3]))) for row, bill in pairs]
        return cls(series, **settings)

    @property
    def environ(self):
        return {"FRED_API_KEY": KEY, "DAYCAST_FRED_URL": f"{self.url}/fred"}

    def _answer(self, request):
        fault = self.faults.pop(0) if self.faults else None
        if fault == "429":
            return _error(429, "Too Many Requests.  Exceeded Rate Limit", [("Retry-After", 7)])
        if fault in ("423", "500"):
            return _error(int(fault), "Internal Server Error")
        if fault in ("html", "html 502"):
            return Answer(_PAGE, 200 if fault == "html" else 502)
        if callable(fault):
            fault()
        routes = {
            "/fred/series": self._about,
            "/fred/series/observations": self._observations,
            "/fred/series/vintagedates": self._vintage_dates,
            "/fred/series/release": lambda query: {"releases": [{"id": self._id(query), "name": "Release"}]},
            "/fred/release/dates": self._release_dates,
        }
        if request.path not in routes:
            return _error(404, "Not Found")
        try:
            if (key := request.query.get("api_key")) != KEY:
                raise _BadRequestError(f"The value for variable api_key is not registered: {key}")
            body = json.dumps(routes[request.path](request.query)).encode()
        except _BadRequestError as error:
            return _error(400, f"Bad Request.  {error}")
        if request.query.get("file_type") != "json":
            return Answer(b"<?xml version='1.0'?><observations/>")
        return Answer(
            body[: len(body) // 2] if fault == "half json" else body, cut=fault == "cut", hang=fault == "hang"
        )

    def _id(self, query):
        if query["series_id"] not in self.series:
            raise _BadRequestError("The series does not exist.")
        return list(self.series).index(query["series_id"])

    def _window(self, query):
        today = self.today.isoformat()
        window = {name: query.get(name, today) for name in ("realtime_start", "realtime_end")}
        for name, day in window.items():
            if today < day != LATEST:
                raise _BadRequestError(
                    f"Variable {name} can not be after today's date ({today}) unless it's equal to the "
                    f"real-time max date {LATEST}."
                )
        return tuple(window.values())

    def _visible(self, query):
        self._id(query)
        today = self.today.isoformat()
        rows = self.series[query["series_id"]]
        return [
            (day, start, end if end < today else LATEST, value) for day, start, end, value in rows if start <= today
        ]

    @staticmethod
    def _vintages(rows):
        ends = {row[2] for row in rows} - {LATEST}
        withdrawals = {date.fromordinal(date.fromisoformat(end).toordinal() + 1).isoformat() for end in ends}
        return sorted({row[1] for row in rows} | withdrawals)

    def _paged(self, query, name, items, most):
        offset, limit = int(query.get("offset", 0)), min(int(query.get("limit", most)), most, self.page)
        return {"count": len(items), "offset": offset, "limit": limit, name: items[offset : offset + limit]}

    def _about(self, query):
        self._id(query)
        name = query["series_id"]
        days = sorted({date.fromisoformat(row[0]) for row in self.series[name]})
        gap = (days[-1] - days[0]).days / max(len(days) - 1, 1)
        code = self.frequencies.get(name) or ("D" if gap < 5 else "W" if gap < 20 else "M" if gap < 60 else "Q")
        return {"seriess": [{"id": name, "title": f"Title of {name}", "units": "Units", "frequency_short": code}]}

    def _in_alfred(self, query, vintages, end):
        dated = "realtime_start" in query or "realtime_end" in query
        if dated and (query["series_id"] in self.no_vintages or not vintages or end < vintages[0]):
            raise _BadRequestError(_NOT_IN_ALFRED)

    def _vintage_dates(self, query):
        vintages = self._vintages(self._visible(query))
        start, end = self._window({"realtime_start": "1776-07-04", "realtime_end": LATEST, **query})
        self._in_alfred({"realtime_end": end, **query}, vintages, end)
        return self._paged(query, "vintage_dates", [day for day in vintages if start <= day <= end], 10_000)

    def _observations(self, query):
        rows, (first, last) = self._visible(query), self._window(query)
        vintages = self._vintages(rows)
        self._in_alfred(query, vintages, last)
        if (count := sum(first <= day <= last for day in vintages)) > self.cap:
            raise _BadRequestError(
                f"There are {count} vintage dates in the specified real-time period: {first} to {last}.  "
                f"This exceeds the maximum number of vintage dates allowed for this file type ({self.cap})."
            )
        items = [
            {"realtime_start": max(start, first), "realtime_end": min(end, last), "date": day, "value": value}
            for day, start, end, value in sorted(rows)
            if start <= last and end >= first and day >= query.get("observation_start", "")
        ]
        return self._paged(query, "observations", items, 100_000)

    def _release_dates(self, query):
        start, end = self._window({"realtime_start": "1776-07-04", "realtime_end": LATEST, **query})
        if query.get("include_release_dates_with_no_data") != "true":
            end = min(end, self.today.isoformat())
        release = int(query["release_id"])
        days = self._vintages(list(self.series.values())[release])
        items = [{"release_id": release, "date": day} for day in days if start <= day <= end]
        return self._paged(query, "release_dates", items, 10_000)


def source_of(fred, names=("X",), sleep=lambda _: None, known=None, environ=None, **table):
    """A FRED source that talks to a stand-in and never waits, as a context manager."""
    series = {name: "DGS10 - DTB3" if name == "TERM" else name for name in names}
    settings = config(kind="fred", url=fred.url, series=series, **table)
    return closing(open_source(settings, environ=fred.environ | (environ or {}), sleep=sleep, known=known))
