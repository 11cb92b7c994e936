"""What runs in a command's own process."""

import os
import sys
from datetime import date

from daycast.cli import main
from daycast.config.settings import Settings
from daycast.modelling import executor

TODAY = date(2025, 12, 10)
"""The day on which the manual's examples are run, shortly after the tutorial's data end."""


def _enter(folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream, path in zip((1, 2), output, strict=True):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), stream)
    Settings.today = lambda self, now=None: TODAY
    executor._cores = lambda: 1  # these fits are shorter than the start of a further process


def run_daycast(arguments, *place):
    _enter(*place)
    sys.argv = ["daycast", *arguments]
    main()


def run_python(code, *place):
    _enter(*place)
    exec(compile(code, "the page's Python", "exec"), {"__name__": "__main__"})
