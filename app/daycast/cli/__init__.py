"""The `daycast` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from daycast import __version__
from daycast.cli import backtest, backup, brief, corrections, data, modelling, new, reporting, select, serving, status
from daycast.cli.common import complain
from daycast.cli.streams import escape_what_cannot_be_shown
from daycast.errors import DaycastError

app = typer.Typer(
    help="Real-time nowcasting: daily estimates, their variances and the exact news in each release.",
    epilog="New here? Run `daycast demo`, or `daycast new` on your files. "
    "DAYCAST_DATABASE_URL names the database (default: ./daycast.db).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

app.command()(serving.demo)
app.command()(new.new)
app.command()(data.init)
app.command("import")(data.import_files)
app.command()(data.export)
app.command()(status.status)
app.command()(modelling.fit)
app.command()(modelling.advance)
app.command()(reporting.show)
app.command()(brief.brief)
app.command()(reporting.diagnose)
app.command()(modelling.verify)
app.command()(select.select)
app.command()(backtest.backtest)
for correction in ("undo", "retract", "confirm", "redate", "rebuild", "rename", "remove"):
    app.command()(getattr(corrections, correction))
app.command()(serving.serve)
app.command()(serving.worker)
app.command()(backup.backup)
app.command()(backup.restore)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"daycast {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. A failure with a known cause ends in one line on stderr and the exit status 1."""
    # Loading modules and reading files make millions of objects and next to no garbage, and nor is any worth
    # collecting at exit. The collector's default pace would take a quarter of a command's time.
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
    escape_what_cannot_be_shown()
    try:
        app(prog_name="daycast")
    except UnicodeEncodeError as error:  # of an argument or a file's name, since output cannot raise it
        complain(f"this locale cannot spell {error.object[:200]!a}: use a UTF-8 locale, or set PYTHONUTF8=1")
        sys.exit(1)
    except Exception as error:
        from daycast_engine.calendar import PeriodError
        from daycast_engine.errors import ModelError

        if not isinstance(error, DaycastError | ModelError | PeriodError):
            raise
        complain(str(error))
        sys.exit(1)
