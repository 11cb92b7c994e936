"""Runs commands and kills them, for `test_crashes`. Each is a fork of this process, so no kill falls in Python's start.

A line of input is `[url, arguments, seconds or null]`, and its answer `[exit status, seconds taken]`.
"""

import json
import os
import select
import signal
import sys
import time
import traceback
from contextlib import closing
from datetime import timedelta
from tempfile import TemporaryDirectory

from daycast.cli import app
from daycast.config.settings import Settings
from daycast.store.database import Database
from tests import economy


def run(url, arguments, seconds):
    ended, held = os.pipe()
    begun = time.monotonic()
    if not (child := os.fork()):
        try:
            os.dup2(2, 1)
            os.environ["DAYCAST_DATABASE_URL"] = url
            os._exit(app(arguments, standalone_mode=False) or 0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    os.close(held)
    if not select.select([ended], [], [], seconds)[0]:
        os.kill(child, signal.SIGKILL)
    os.close(ended)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), time.monotonic() - begun


if __name__ == "__main__":
    Settings.today = lambda self, now=None: economy.TODAY
    with TemporaryDirectory() as folder, closing(Database.open(f"sqlite:///{folder}/warm.db")) as database:
        economy.run(database, "evans", economy.releases(), economy.FITTED + timedelta(20))
    for line in sys.stdin:
        print(json.dumps(run(*json.loads(line))), flush=True)
