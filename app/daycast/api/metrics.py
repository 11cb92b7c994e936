"""Prometheus metrics. Those of requests count in this server; the rest are read from the database when scraped.

Any of a server's processes may answer a scrape. Where there are several, they count in files under
`PROMETHEUS_MULTIPROC_DIR`, and each reports the sum.
"""

import os
import threading
import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from daycast.config.settings import Settings
from daycast.errors import UnavailableError
from daycast.reports import operations
from daycast.store import catalog, journal, releases
from daycast.store.database import Database

_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0)
_METHODS = ("GET", "HEAD", "POST")


class _AllProcesses:
    """The counters of all of a server's processes, dead ones included, and the gauges of this one."""

    def __init__(self) -> None:
        self._shared: Collector = MultiProcessCollector(None)  # type: ignore[no-untyped-call]
        self._own = ProcessCollector(registry=None)
        self._processor = Counter("process_cpu_seconds", "Processor time of the server's processes.", registry=None)
        self._counted, self._lock = 0.0, threading.Lock()

    def count_processor_time(self) -> None:
        with self._lock:
            self._processor.inc((used := time.process_time()) - self._counted)
            self._counted = used

    def collect(self) -> Iterator[Metric]:
        self.count_processor_time()
        yield from self._shared.collect()
        yield from (metric for metric in self._own.collect() if metric.type != "counter")


class Metrics:
    """One application's registry."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings, self._registry = database, settings, CollectorRegistry()
        self._all = _AllProcesses() if os.environ.get("PROMETHEUS_MULTIPROC_DIR") else None
        self._seconds = Histogram(
            "daycast_http_request_duration_seconds",
            "Time to answer a request.",
            ("method", "route", "status"),
            buckets=_BUCKETS,
            registry=None if self._all else self._registry,
        )
        self._labelled: dict[tuple[str, str, int], Histogram] = {}
        self._registry.register(self._all or ProcessCollector(registry=None))
        self._registry.register(self)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count a request."""
        labels = (method if method in _METHODS else "other", route, status)
        if (histogram := self._labelled.get(labels)) is None:
            histogram = self._labelled[labels] = self._seconds.labels(*labels)
        histogram.observe(seconds)
        if self._all:
            self._all.count_processor_time()

    def text(self) -> bytes:
        """Everything, in the text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """The database's metrics, or only that it is down."""
        try:
            found = list(self._stored())
        except UnavailableError:
            found = []
        yield GaugeMetricFamily("daycast_database_up", "Whether the database answers.", value=bool(found))
        yield from found

    def _stored(self) -> Iterator[Metric]:
        now, today = datetime.now(UTC), self._settings.today()
        status = operations.status(self._database, now, today)
        with self._database.read() as connection:
            released, totals = releases.last_release_days(connection), journal.run_totals(connection)
            last_runs = journal.last_runs(connection, [model.id for model in catalog.all_models(connection)])

        ages = {(series,): (today - day).days for series, day in released.items()}
        yield _gauge("data_age_days", "Days since a series' last release.", ["series"], ages)
        yield _gauge("series_overdue", "Series whose next period is later than usual.", [], {(): len(status.overdue)})
        yield _gauge("releases_held", "Releases that wait to be confirmed or corrected.", [], {(): len(status.held)})
        behind = {(model.id,): model.days_behind for model in status.models}
        yield _gauge("model_days_behind", "Days from a model's last estimate to today.", ["model"], behind)
        failing = {(model.id,): model.last_error is not None for model in status.models}
        yield _gauge("model_failing", "Whether a model's latest fit or advance failed.", ["model"], failing)
        took = {(run.kind, run.subject): run.seconds for run in last_runs}
        yield _gauge("last_run_seconds", "Time taken by a model's latest run.", ["kind", "model"], took)
        down = {(source.id,): source.state == "failing" or bool(source.failing) for source in status.sources}
        yield _gauge("source_failing", "Whether a source or any of its feeds is failing.", ["source"], down)
        ago = {(own.id,): (now - own.last_success_at).total_seconds() for own in status.sources if own.last_success_at}
        yield _gauge("source_success_age_seconds", "Time since a source's last good poll.", ["source"], ago)
        beat = {(): (now - at).total_seconds()} if (at := status.scheduler.heartbeat_at) else {}
        yield _gauge("scheduler_heartbeat_age_seconds", "Time since any scheduler's heartbeat.", [], beat)

        labels = ["kind", "subject", "outcome"]
        runs = CounterMetricFamily("daycast_runs", "Runs in the run log.", labels=labels)
        seconds = CounterMetricFamily("daycast_run_seconds", "Time taken by those runs.", labels=labels)
        for row in totals:
            values = [row.kind, row.subject, "ok" if row.ok else "failed"]
            runs.add_metric(values, row.runs)
            seconds.add_metric(values, row.seconds)
        yield from (runs, seconds)


def _gauge(name: str, text: str, labels: list[str], values: Mapping[Any, float | None]) -> Metric:
    gauge = GaugeMetricFamily(f"daycast_{name}", text, labels=labels)
    for own, value in values.items():
        if value is not None:
            gauge.add_metric(own, float(value))
    return gauge
