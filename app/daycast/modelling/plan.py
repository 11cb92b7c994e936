"""The life of parameter versions: which is in force on which day, and which fits are due.

Every rule is in `plan_versions`, which reads no database and no clock. A stored version carries four marks:

    scheduled    the service made it by itself; otherwise someone asked for it
    converged    its parameters can be used
    superseded   another fit has taken its place, for good
    outdated     the vintage that it was fitted on has changed since, so it will be fitted again

The first two are facts of the fit. The other two change, and only as a plan says.

A model's present settings apply from its `settings_since`. On earlier days, each version keeps the settings that it
had, and no fit is scheduled any more.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from daycast.config.families import build_model, fit_alike
from daycast.errors import NotReadyError
from daycast.store.catalog import ModelRow
from daycast.store.versions import VersionRow
from daycast_engine import calendar


class DueFit(NamedTuple):
    """A fit to be made on the vintage of `day`: a scheduled one, or a stored version done again."""

    day: date
    settings: Mapping[str, Any]
    redoes: VersionRow | None = None


class Plan(NamedTuple):
    """What follows from a model's versions, and from what has just happened to them."""

    in_force: dict[date, VersionRow]
    """The versions that govern some day, by their first day, ascending. Each governs until the next begins."""
    due: list[DueFit]
    """By day."""
    changed: list[VersionRow]
    """The stored versions whose marks have changed, with their new marks."""
    replay_from: date | None
    """The first day whose estimates the change may have made wrong."""
    failed: VersionRow | None
    """The latest scheduled fit, if it failed and so left older parameters in force."""

    def version_on(self, day: date) -> VersionRow | None:
        """The version that governs a day."""
        return next((version for first, version in reversed(self.in_force.items()) if first <= day), None)


def plan_versions(
    versions: Sequence[VersionRow],
    *,
    data_changed_from: date | None = None,
    new_fit: VersionRow | None = None,
    redone: bool = False,
    starts_over: bool = False,
    model: ModelRow | None = None,
    through: date | None = None,
    last_release: date = date.min,
) -> Plan:
    """Plan a model's life from its stored `versions`, oldest first.

    `data_changed_from` is the earliest day of the releases that have arrived or been retracted since the last plan.
    `new_fit` has just ended and is not stored yet; `redone` says that it repeats a stored version. `starts_over` gives
    up every stored version. With the `model`, the fits that are due are listed up to the day `through`, by which the
    latest release of its series was on `last_release`.
    """
    marked, replay = [version._replace(superseded=True) if starts_over else version for version in versions], []
    if data_changed_from:
        marked = [_after_data_changed(version, data_changed_from) for version in marked]
        replay.append(data_changed_from)
    if new_fit:
        # A failed fit displaces nothing, unless it is the true outcome of a fit that was redone. Even then a
        # model's first parameters stay, since it would otherwise have none.
        displaces = new_fit.converged or (redone and any(day < new_fit.as_of for day in _in_force(marked)))
        # The first fit by hand takes over from those that the scheduler made for later days.
        takes_over = _is_good_by_hand(new_fit) and not any(map(_is_good_by_hand, marked))
        takes_over &= not (model and new_fit.as_of < (model.settings_since or date.min))
        for position, version in enumerate(marked):
            same_day, later = version.as_of == new_fit.as_of, version.as_of > new_fit.as_of
            # Once a failed fit is mended, the later tries that failed too are moot.
            moot = redone and new_fit.converged and not version.converged
            if (same_day and displaces) or (later and version.scheduled and (takes_over or moot)):
                marked[position] = version._replace(superseded=True)
            elif same_day and redone:
                marked[position] = version._replace(outdated=False)
        replay += [new_fit.as_of] if displaces else []
    changed = [now for now, before in zip(marked, versions, strict=True) if now != before]
    marked += [new_fit] if new_fit else []
    in_force = _in_force(marked)
    tried = {version.as_of: version for version in marked if version.scheduled and not version.superseded} | in_force
    failed = None if not in_force or (latest := tried[max(tried)]).converged else latest
    plan = Plan(in_force, [], changed, min(replay, default=None), failed)
    if not (model and through and in_force):
        return plan
    due = [*_fits_to_redo(model, marked, tried), *_new_fits(model, plan, tried, through)]
    if failed and not due and last_release > failed.as_of:  # new data may have mended the cause
        unsettled = model.settled_through + timedelta(1) if model.settled_through else date.min
        day = max(last_release, unsettled)
        due = [DueFit(day, settings_on(model, plan, day))]
    return plan._replace(due=sorted((fit for fit in due if fit.day <= through), key=lambda fit: fit.day))


def settings_on(model: ModelRow, plan: Plan, day: date) -> Mapping[str, Any]:
    """The settings of a new fit as of `day`: the present ones, unless the day is before they were declared."""
    if not plan.in_force or day >= (model.settings_since or date.min):
        return model.settings
    return (plan.version_on(day) or plan.in_force[min(plan.in_force)]).settings


def version_in_force(name: str, versions: Sequence[VersionRow], day: date) -> VersionRow:
    """The version that governs a day, or an error that says how to get one."""
    if found := plan_versions(versions).version_on(day):
        return found
    raise NotReadyError(f"{name} has no parameters in force on {day}: run `daycast fit {name} --as-of {day}`")


def _after_data_changed(version: VersionRow, day: date) -> VersionRow:
    """A fit that someone asked for stands against the releases that come later on its own day."""
    reached = version.as_of > day or (version.as_of == day and version.scheduled)
    return version._replace(outdated=True) if reached else version


def _is_good_by_hand(version: VersionRow) -> bool:
    return version.converged and not version.scheduled


def _in_force(versions: Sequence[VersionRow]) -> dict[date, VersionRow]:
    usable = {version.as_of: version for version in versions if version.converged and not version.superseded}
    return dict(sorted(usable.items()))


def _fits_to_redo(
    model: ModelRow, versions: Sequence[VersionRow], tried: Mapping[date, VersionRow]
) -> Iterator[DueFit]:
    """Those whose vintage has changed, and those made under other settings than their day now has."""
    for day, version in tried.items():
        if model.settings_since and day >= model.settings_since:
            same_day = (own for own in versions if own.as_of == day and not own.superseded)
            if version.outdated or not any(fit_alike(model.family, own.settings, model.settings) for own in same_day):
                yield DueFit(day, model.settings, version)
        elif version.outdated:
            yield DueFit(day, version.settings, version)


def _new_fits(model: ModelRow, plan: Plan, tried: Mapping[date, VersionRow], through: date) -> Iterator[DueFit]:
    """The scheduled days, and the first day of new settings. A day is done once a fit was tried on it."""
    after, days = min(plan.in_force), set()
    if since := model.settings_since:
        after = max(after, since - timedelta(1))
        if (old := plan.version_on(since)) and not fit_alike(model.family, old.settings, model.settings):
            days.add(since)
    refits = build_model(model.family, model.settings).refits(calendar.to_day(after), calendar.to_day(through))
    return (DueFit(day, model.settings) for day in days.union(map(calendar.to_date, refits)) if day not in tried)
