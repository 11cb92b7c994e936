"""`python -m tests.operations.on_day DAY ARGUMENTS...` is the `daycast` command, with today fixed."""

import sys
from datetime import date

if __name__ == "__main__":
    from daycast.cli import main
    from daycast.config.settings import Settings

    today = date.fromisoformat(sys.argv.pop(1))
    Settings.today = lambda self, now=None: today
    main()
