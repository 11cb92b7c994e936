"""The command that writes a briefing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daycast.cli.common import MeasureOption, ModelName, note, opened, print_next
from daycast.cli.reporting import AsOf, Target
from daycast.errors import InvalidInputError
from daycast.output import whole_file

if TYPE_CHECKING:
    from daycast_engine.units import MeasureName


def brief(
    model: ModelName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    as_of: AsOf = None,
    target: Target = None,
    measure: MeasureOption = None,
) -> None:
    """Write a two-page briefing to print or to mail.

    It is one HTML file: the nowcast, the week's news, contributions, the path and what comes next.
    """
    from daycast.briefing import as_html, gather

    # A mistyped name must not put a page in place of a model's file or the database.
    if out.suffix.lower() not in (".html", ".htm"):
        hint = ". For a PDF, print that file from a browser" if out.suffix.lower() == ".pdf" else ""
        raise InvalidInputError(f"--out: a briefing is HTML, so end its name in .html, not as in {out}{hint}")
    with opened() as (database, settings):
        asked: MeasureName | None = measure.value if measure else None
        facts = gather(database, model, today=settings.today(), as_of=as_of, target=target, measure=asked)
        with whole_file(out) as file:
            file.write(as_html(facts))
        typer.echo(f"Wrote {out}: {model}'s {facts.top.estimate.target} as of {facts.day}.")
        for warning in facts.top.latest.warnings:
            note(warning)
        step = "open it in a browser to read or print it, or attach it to a mail"
        print_next(database, settings, [model], up_to_today=not (as_of or target), then=step)
