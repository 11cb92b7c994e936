"""One round of the scheduler's work: a poll of a stand-in for FRED on loopback, and the webhooks' queue.

Only the released commit runs this. Its imports name that commit's modules, and must not follow a module that moves.
A real scheduler would do the same in its own time, and also fit and advance what the test wants left as it is.
"""

import os
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from daycast.pipeline.deliveries import deliver
from daycast.pipeline.polls import Poller, poll
from daycast.pipeline.webhooks import queue_moves
from daycast.store import tables
from daycast.store.database import Database
from tests.scheduler.helpers import rows
from tests.sources.fred_standin import FredStandIn

now = datetime.now(UTC)
with closing(Database.open(os.environ["DAYCAST_DATABASE_URL"])) as database:
    (source,) = (row for row in rows(database, tables.sources) if row.id == "stand-in")
    with FredStandIn.of_folder(Path(sys.argv[1]), only={"UNRATE"}, today=now.date()) as fred:
        environ = fred.environ | {"STAND_IN_URL": f"{fred.url}/fred"}
        poll(database, source, Poller("worker", lambda: now, datetime.date, lambda _: None, environ))
    queue_moves(database, now.date(), now)
    deliver(database, "desk", lambda: now, {})  # it fails for want of an address, and waits for another try
