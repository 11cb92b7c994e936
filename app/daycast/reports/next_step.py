"""The one thing that an operator should do next."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, date, datetime

from daycast.config.families import build_model
from daycast.reports import models, operations, releases, series
from daycast.reports.base import Span
from daycast.reports.models import ModelSummary
from daycast.store import catalog
from daycast.store.database import Database
from daycast.wording import listed


def next_step(
    database: Database, today: date, about: Collection[str] = (), *, up_to_today: bool = True, then: str | None = None
) -> str:
    """What is most pressing, as a sentence with its command.

    After a command on some models, it is `about` those alone. Without `up_to_today` the operator is looking at the
    past, and a record that ends there is no fault. `then` is the step to take if nothing is pressing.
    """
    now = datetime.now(UTC)
    declared = models.listed(database, today=today).items
    with database.read() as connection:
        reads = {row.id: build_model(row.family, row.settings).series for row in catalog.all_models(connection)}
    chosen = [model for model in _most_like_the_default(declared, reads) if not about or model.id in about]
    for release in releases.listed(database, None, Span(), held=True).items:
        if not about or any(release.series in reads[model.id] for model in chosen):
            id = release.id
            choice = f"`daycast confirm {id}`, `daycast retract {id}`, or send the right value"
            return f"look at release {id}, and then {choice}"
    if not chosen:
        return "`daycast new PATH --target SERIES --id MODEL` to make a model, or `daycast init --preset NAME`"
    fitted = [model for model in chosen if model.parameter_version]
    for model in fitted:
        if model.last_error:
            return f"mend the cause of {model.id}'s failure, and then `daycast advance {model.id}`"
    sources = operations.sources(database, now).items
    for source in () if about else sources:
        if source.state == "failing":
            return f"look at the source {source.id}: {source.error}"
    running = operations.scheduler_state(database, now).state == "running"
    if behind := [model.id for model in fitted if model.pending or (up_to_today and model.days_behind != 0)]:
        return "wait for the scheduler to catch up" if running else f"`daycast advance {' '.join(behind)}`"
    if not fitted:
        return _towards_a_fit(chosen, can_poll=bool(sources) and not running)
    if then or about:
        return then or f"`daycast show {fitted[0].id}` prints the nowcast"
    if overdue := [own for own in series.listed(database, today).items if own.overdue]:
        return f"bring in what is overdue, such as {overdue[0].id} for {overdue[0].next_period}"
    return f"nothing is waiting: `daycast show {fitted[0].id}` prints the nowcast"


def _most_like_the_default(
    declared: Sequence[ModelSummary], reads: Mapping[str, Collection[str]]
) -> list[ModelSummary]:
    """The default model, then those with its target by how many of its series they read, and then the rest."""

    def likeness(model: ModelSummary) -> int:
        usual = declared[0]
        return len({*reads[model.id]} & {*reads[usual.id]}) if model.nowcasts == usual.nowcasts else -1

    return sorted(declared, key=likeness, reverse=True)


def _towards_a_fit(unfitted: Sequence[ModelSummary], *, can_poll: bool) -> str:
    """The first of the models that has all its data is to be fitted. Failing one, the nearest needs the rest."""
    model = min(unfitted, key=lambda model: (bool(model.waiting_for), not model.default, len(model.waiting_for)))
    if missing := model.waiting_for:
        polling = ", or `daycast serve` to poll the sources" if can_poll else ""
        return f"`daycast import PATH` to bring in {listed(missing, 3)} for {model.id}{polling}"
    if model.last_error:
        return f"mend the cause of {model.id}'s failure, and then `daycast fit {model.id}`"
    return f"`daycast fit {model.id}`"
