"""Python runs this at start-up when its folder is on PYTHONPATH. It stops the clock at the moment in STOPPED_CLOCK.

Two releases then agree on what today is and on every time that they stamp, and nothing inside either is patched.
"""

import os
from datetime import datetime

import time_machine

time_machine.travel(datetime.fromisoformat(os.environ["STOPPED_CLOCK"]), tick=False).start()
