"""Commands that keep running: the server, the worker and the demo."""

import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Annotated

import typer

from daycast.cli.common import note, opened, working
from daycast.errors import InvalidInputError

_DEMO_URL = "sqlite:///daycast-demo.db"
_GRACE_SECONDS = 10  # for requests under way at shutdown
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Ctrl-Break on Windows

Host = Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 is every interface.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes that answer requests.")] = 1,
    scheduler: Annotated[bool, typer.Option(help="Also poll the sources and keep the models up to date.")] = True,
) -> None:
    """Serve the API and the dashboard, and run the scheduler."""
    import uvicorn

    _check_address(host, port)
    with opened(create=True):  # a bad setting or database is reported here once, and not by every worker
        pass
    if not scheduler:
        os.environ["DAYCAST_SCHEDULER"] = "false"
    typer.echo(f"Serving on http://{f'[{host}]' if ':' in host else host}:{port} (Ctrl-C stops it)")
    with _shared_counters() if workers > 1 else nullcontext():
        uvicorn.run(
            "daycast.api:from_environment",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )


@contextmanager
def _shared_counters() -> Iterator[None]:
    """Give the processes to come a new folder in which to count requests together."""
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(prefix="daycast-metrics-", ignore_cleanup_errors=True) as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        try:
            yield
        finally:
            del os.environ["PROMETHEUS_MULTIPROC_DIR"]


def _check_address(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InvalidInputError(f"cannot listen on {host}:{port}: {cause}. Choose another --port or --host") from None


def worker() -> None:
    """Run the scheduler alone, until it is stopped."""
    from daycast import logs
    from daycast.scheduler import Scheduler

    received: list[int] = []
    for name in _STOP_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: received.append(number))
    with opened(create=True) as (database, settings):
        logs.configure(settings)
        scheduler = Scheduler(database, settings)
        scheduler.start()
        try:
            while not received:  # on Windows no signal interrupts a wait for a lock or an event
                time.sleep(0.1)
        finally:
            scheduler.stop()


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Serve a simulated economy, fitted and advanced to today.

    It needs no key and no network. It is kept in ./daycast-demo.db, or in the database that DAYCAST_DATABASE_URL
    names if that holds nothing real.
    """
    from daycast.config.settings import load_settings
    from daycast.demo import build_demo, holds_real_work
    from daycast.store.database import Database

    _check_address(host, port)
    settings, url = load_settings(), _DEMO_URL
    if "database_url" in settings.model_fields_set:
        with opened(create=True) as (database, _):
            if holds_real_work(database):
                note("DAYCAST_DATABASE_URL names a database in real use, so the demo is kept in ./daycast-demo.db")
            else:
                url = settings.database_url
    with closing(Database.open(url)) as database, working("Preparing the simulated economy") as say:
        build_demo(database, settings.today(), say)
    os.environ["DAYCAST_DATABASE_URL"] = url
    serve(host, port)
