"""A throwaway cluster of the system's own PostgreSQL, which answers only on a socket in its folder."""

import os
import pwd
import shutil
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, NullPool, create_engine

ABSENT = "PostgreSQL's initdb and pg_ctl were not found: install them, as with `apt-get install postgresql`"
_ROLE = "postgres"


@cache
def programs() -> Path | None:
    """The folder of the server's programs. Debian keeps them off the path, in a folder for each version."""
    folders = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    if pg_config := shutil.which("pg_config"):
        told = subprocess.run([pg_config, "--bindir"], capture_output=True, text=True).stdout.strip()
        folders += [Path(told)] if told else []
    folders += sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return next((own for own in folders if (own / "initdb").exists() and (own / "pg_ctl").exists()), None)


def _unprivileged() -> dict[str, Any]:
    """PostgreSQL refuses to run as root. These are the options that make a subprocess someone else's."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Postgres:
    """A new cluster in an empty private folder. Unless it is `durable`, it never waits for the disk."""

    def __init__(self, folder: Path, *, durable: bool) -> None:
        self.folder = folder
        if owner := _unprivileged():
            os.chown(folder, owner["user"], owner["group"])
        self._run("initdb", "--username", _ROLE, "--auth", "trust", "--encoding", "UTF8", "--no-locale", "--no-sync")
        with (folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{folder}'\nport = 5432\n")
            settings.write(f"fsync = {durable}\n")

    @property
    def pid(self) -> int:
        """Of the running server, whose children do the work."""
        return int((self.folder / "data" / "postmaster.pid").read_text().split()[0])

    def start(self) -> None:
        """Return once the server takes connections. One that is running is left alone."""
        if not self._is_running():
            self._run("pg_ctl", "start", "--wait", "--log", str(self.folder / "log"))

    def crash(self) -> None:
        """End the server at once, so that its next start has to recover."""
        if self._is_running():
            self._run("pg_ctl", "stop", "--wait", "--mode", "immediate")

    def execute(self, statement: str) -> None:
        """Run one statement as the superuser."""
        with create_engine(self._url("postgres"), isolation_level="AUTOCOMMIT", poolclass=NullPool).connect() as own:
            own.exec_driver_sql(statement)

    def new_url(self) -> str:
        """The address of a new, empty database."""
        self.execute(f"CREATE DATABASE {(name := f'test_{uuid.uuid4().hex}')}")
        return self._url(name).render_as_string()

    def _url(self, database: str) -> URL:
        socket = {"host": str(self.folder), "port": "5432"}
        return URL.create("postgresql+psycopg", _ROLE, database=database, query=socket)

    def _is_running(self) -> bool:
        return (self.folder / "data" / "postmaster.pid").exists()

    def _run(self, program: str, *arguments: str) -> None:
        if (installed := programs()) is None:
            raise FileNotFoundError(ABSENT)
        command = [str(installed / program), "--pgdata", str(self.folder / "data"), *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **_unprivileged())
        if done.returncode:
            logged = log.read_text()[-2000:] if (log := self.folder / "log").exists() else ""
            raise RuntimeError(f"{program} failed: {done.stderr}{logged}")


@contextmanager
def cluster_in(folder: Path, *, durable: bool = False) -> Iterator[Postgres]:
    """A running server, which ends with the block."""
    server = Postgres(folder, durable=durable)
    try:
        server.start()
        yield server
    finally:
        server.crash()
