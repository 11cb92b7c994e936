"""A copy of Daycast, used only as its users can: by its command, over HTTP and from a Python program."""

import io
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from tests.operations.processes import KEY, ROOT, client_of, free_port, started, wait_until_ready

HERE = Path(__file__).parent
RELEASE = "24828e5"
TODAY = date(2020, 1, 31)


class NoReleaseError(Exception):
    """The released commit cannot be had, as in a shallow clone."""


def extract_release(folder):
    """Write the released commit's files into a folder."""
    try:
        done = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    except OSError as error:
        raise NoReleaseError(f"git cannot be run: {error}") from None
    if done.returncode:
        raise NoReleaseError(f"commit {RELEASE} is needed, so fetch the whole history: {done.stderr.decode()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
        archive.extractall(folder)


@dataclass(frozen=True)
class Installation:
    """The code under `tree`, run by this interpreter in `folder`, on the database at `url`, at the moment `now`."""

    tree: Path
    folder: Path
    url: str = "sqlite:///daycast.db"
    now: str = f"{TODAY}T18:00:00+00:00"

    def on(self, url):
        return replace(self, url=url)

    def at(self, day, time):
        return replace(self, now=f"{day}T{time}+00:00")

    @property
    def environment(self):
        """With no scheduler and no key to FRED, nothing is polled and nothing advances unless a test says so."""
        outside = {name: value for name, value in os.environ.items() if not name.startswith(("DAYCAST_", "FRED_"))}
        outside.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of a hundred processes would compile all that it imports
        path = (HERE / "clock", self.tree / "app", self.tree / "engine", self.tree)
        return outside | {
            "PYTHONPATH": os.pathsep.join(map(str, path)),
            "STOPPED_CLOCK": self.now,
            "DAYCAST_DATABASE_URL": self.url,
            "DAYCAST_API_KEYS": KEY,
            "DAYCAST_SCHEDULER": "false",
            "DAYCAST_TIMEZONE": "UTC",
            "DAYCAST_LOG_LEVEL": "error",
        }

    def python(self, *arguments, check=True):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, encoding="utf-8")
        assert not (check and done.returncode), f"{command[1:]} from {self.tree}:\n{done.stdout}\n{done.stderr}"
        return done

    def run(self, *arguments, check=True):
        """The `daycast` command."""
        return self.python("-m", "daycast", *arguments, check=check)

    @contextmanager
    def serving(self, command=("serve", "--no-scheduler")):
        """A client, with the key, of a server on loopback."""
        port = free_port()
        command = [sys.executable, "-m", "daycast", *command, "--port", port]
        with started(command, self.environment, cwd=self.folder) as process, client_of(port) as client:
            wait_until_ready(process, client)
            yield client

    def checked(self):
        """Itself, once sure that its own code runs, and not whichever copy is installed in the interpreter."""
        code = "import daycast, daycast_engine; print(daycast.__file__, daycast_engine.__file__, sep='\\n')"
        files = self.python("-c", code).stdout.splitlines()
        assert [Path(file).is_relative_to(self.tree) for file in files] == [True, True], files
        return self
