"""How every benchmark runs the `daycast` command, and starts a server as a process of its own on loopback."""

import os
import subprocess
import sys
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import NamedTuple

import httpx
import psutil

from tests.operations.processes import KEY, client_of, free_port, started, wait_until_ready

_ON_DAY = """
import datetime, signal, sys
from daycast.cli import main
from daycast.config.settings import Settings
days = [datetime.date.fromisoformat(sys.argv.pop(1))]
signal.signal(signal.SIGUSR1, lambda *_: days.append(days[-1] + datetime.timedelta(1)))
Settings.today = lambda *_: days[-1]
main()
"""
# With the options that `daycast serve` gives uvicorn.
_SERVE_PEER = """
import sys, uvicorn
app.get("/readyz")(lambda: None)
uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[-1]), log_config=None, access_log=False, server_header=False)
"""


class Server(NamedTuple):
    """A server that is ready, and a client that holds its key."""

    client: httpx.Client
    process: psutil.Popen


def command(today=None):
    """The `daycast` command. Given `today`, it stays on that day, and each SIGUSR1 takes it past a midnight."""
    return [sys.executable, "-c", _ON_DAY, str(today)] if today else [sys.executable, "-m", "daycast"]


def environment(url):
    """Default settings on the database at `url`, and none of the developer's own, such as a key to FRED."""
    outside = {name: value for name, value in os.environ.items() if not name.startswith(("DAYCAST_", "FRED_"))}
    return outside | {"DAYCAST_DATABASE_URL": url, "DAYCAST_API_KEYS": KEY, "DAYCAST_LOG_LEVEL": "warning"}


def run(url, *arguments, today=None):
    """Run a command that must succeed, and return the resources that it used."""
    words = [*command(today), *map(str, arguments)]
    with TemporaryFile("w+") as printed:
        process = subprocess.Popen(words, env=environment(url), stdout=printed, stderr=printed)
        _, status, usage = os.wait4(process.pid, 0)
        printed.seek(0)
        assert status == 0, printed.read()
    return usage


def daycast_server(url, *flags, today=None, variables=None, log=None):
    """`daycast serve`, with more environment `variables`, and its log in the file `log` or else on stderr."""
    return _running([*command(today), "serve", *flags], environment(url) | (variables or {}), log)


def peer_server(code, *arguments):
    """The FastAPI application that `code` names `app`. The code finds `arguments` in `sys.argv`."""
    return _running([sys.executable, "-c", code + _SERVE_PEER, *arguments], None, None)


@contextmanager
def _running(words, variables, log):
    port = free_port()
    with (
        started([*words, "--port", port], variables, stdout=subprocess.DEVNULL, stderr=log) as process,
        client_of(port) as client,
    ):
        wait_until_ready(process, client)
        yield Server(client, process)
