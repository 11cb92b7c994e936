"""Commands that copy a whole database."""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from daycast.cli.common import opened, print_next, working
from daycast.wording import counted


def backup(path: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")]) -> None:
    """Copy the whole database, as of one moment, into one file.

    The service may keep running meanwhile.
    """
    from daycast.store.backup import back_up

    with opened() as (database, _), working("Backing up") as say:
        copied = back_up(database, path, say)
    typer.echo(f"Backed up {counted(copied.releases, 'release')} and {counted(copied.models, 'model')} to {path}.")
    typer.echo(f"Next: keep it elsewhere. `daycast restore {quote(str(path))}` fills an empty database.", err=True)


def restore(path: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or a SQLite database.")]) -> None:
    """Fill an empty database from a backup.

    It may be of the other kind, so this also moves a SQLite store to PostgreSQL.
    """
    from daycast.store.backup import restore_from

    with opened(create=True) as (database, settings):
        with working("Restoring") as say:
            copied = restore_from(database, path, say)
        typer.echo(f"Restored {counted(copied.releases, 'release')} and {counted(copied.models, 'model')} from {path}.")
        print_next(database, settings)
