"""What the cases share that run this checkout and commit 24828e5 as their users would: as commands.

Times are the processor time of the whole process, with its start, and the best of three alternating turns.
"""

import os
import resource
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.operations.processes import ROOT
from tests.promises.installation import Installation, extract_release

TURNS = 3


class _Live(Installation):
    """On the real clock. Loading what stops it would add to both sides' time, and flatter the slower."""

    @property
    def environment(self):
        return super().environment | {"PYTHONPATH": os.pathsep.join(str(self.tree / own) for own in ("app", "engine"))}


@contextmanager
def installations():
    """This checkout and the release, each with a folder of its own."""
    with TemporaryDirectory() as scratch:
        tree, ours, theirs = (Path(scratch, name) for name in ("release", "ours", "theirs"))
        for folder in (tree, ours, theirs):
            folder.mkdir()
        extract_release(tree)
        yield _Live(ROOT, ours).checked(), _Live(tree, theirs).checked()


def query(installation, sql):
    with closing(sqlite3.connect(installation.folder / "daycast.db")) as database:
        return database.execute(sql).fetchall()


def _seconds(installation, arguments, prepare):
    prepare(installation)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    installation.python(*arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def timed(peer, prepare, *sides):
    """Each side is an installation and Python's arguments. `prepare` is called on it before each turn, untimed."""
    turns = [[_seconds(*side, prepare) for side in sides] for _ in range(TURNS)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return {"peer": peer, "ours_s": ours, "peer_s": theirs}
