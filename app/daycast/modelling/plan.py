"""The life of parameter versions: which is in force on which day, and which fits are due.

Every rule is in `plan_versions`, which reads no database and no clock. A stored version carries four marks:

    scheduled    the service made it by itself; otherwise someone asked for it
    converged    its parameters can be used
    superseded   another fit has taken its place, for good
    outdated     the vintage that it was fitted on has changed since, so it will be fitted again

The first two are facts of the fit. The other two change, and only as a plan says.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from daycast.errors import NotReadyError
from daycast.store.versions import VersionRow
from daycast_engine import calendar
from daycast_engine.model import Model


class DueFit(NamedTuple):
    """A fit to be made on the vintage of `day`: a scheduled one, or an outdated version done again."""

    day: date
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

    def version_on(self, day: date) -> VersionRow | None:
        """The version that governs a day."""
        return next((version for first, version in reversed(self.in_force.items()) if first <= day), None)


def plan_versions(
    versions: Sequence[VersionRow],
    *,
    data_changed_from: date | None = None,
    new_fit: VersionRow | None = None,
    redone: bool = False,
    settings: Model | None = None,
    through: date | None = None,
) -> Plan:
    """Plan a model's life from its stored `versions`, oldest first.

    `data_changed_from` is the earliest day of the releases that have arrived or been retracted since the last plan.
    `new_fit` has just ended and is not stored yet; `redone` says that it repeats an outdated version. Fits that are
    due are listed up to the day `through`, and `settings` say when the scheduled ones fall.
    """
    marked, replay = list(versions), []
    if data_changed_from:
        marked = [_after_data_changed(version, data_changed_from) for version in marked]
        replay.append(data_changed_from)
    if new_fit:
        # A failed fit displaces nothing, unless it is the true outcome of a fit that was redone. Even then a
        # model's first parameters stay, since it would otherwise have none.
        displaces = new_fit.converged or (redone and any(day < new_fit.as_of for day in _in_force(marked)))
        # The first fit by hand takes over from those that the scheduler made for later days.
        takes_over = _is_good_by_hand(new_fit) and not any(map(_is_good_by_hand, marked))
        for position, version in enumerate(marked):
            same_day, later = version.as_of == new_fit.as_of, version.as_of > new_fit.as_of
            if (same_day and displaces) or (later and takes_over and version.scheduled):
                marked[position] = version._replace(superseded=True)
            elif same_day and redone:
                marked[position] = version._replace(outdated=False)
        replay += [new_fit.as_of] if displaces else []
    changed = [now for now, before in zip(marked, versions, strict=True) if now != before]
    marked += [new_fit] if new_fit else []
    due = _due(marked, settings, through) if through else []
    return Plan(_in_force(marked), due, changed, min(replay, default=None))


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


def _due(versions: Sequence[VersionRow], settings: Model | None, through: date) -> list[DueFit]:
    """A scheduled day is done once a fit was tried on it, converged or not, until that fit's vintage changes."""
    if not (in_force := _in_force(versions)):
        return []
    tried = {version.as_of: version for version in versions if version.scheduled and not version.superseded} | in_force
    due = [DueFit(day, version) for day, version in tried.items() if version.outdated and day <= through]
    scheduled = settings.refits(calendar.to_day(min(in_force)), calendar.to_day(through)) if settings else []
    due += [DueFit(day) for day in map(calendar.to_date, scheduled) if day not in tried]
    return sorted(due, key=lambda fit: fit.day)
