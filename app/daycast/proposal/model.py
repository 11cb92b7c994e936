"""A bridge model proposed for some series, and the TOML file that declares it."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from daycast.errors import InvalidInputError, suggestion
from daycast.proposal.profile import Profile
from daycast.proposal.transforms import transform_of
from daycast.wording import listed
from daycast_engine import calendar
from daycast_engine.inputs import Transform
from daycast_engine.seasonality import looks_seasonal, x13

CHOSEN = 30
"""How many indicators each fit keeps."""
_WIDTH = 116
_COMMENTS: dict[Transform, str] = {
    "log_diff": "Amounts and indices enter as growth rates",
    "diff": "Rates, and series that wander and can be negative, enter as changes",
    "level": "Survey balances, and other series that return to their mean, enter as they are",
}


class Treatment(NamedTuple):
    """How an indicator enters the model."""

    transform: Transform
    seasonal: bool
    blocks: tuple[str, ...]


class Proposal(NamedTuple):
    """`chooses` is false where the files bring a publisher's own list of indicators."""

    target: Profile
    target_transform: Transform
    indicators: dict[str, Treatment]
    chooses: bool
    spans_2020: bool
    notes: list[str]


def propose(series: Mapping[str, Profile], target: str) -> Proposal:
    """A model of `target` on all the other series that it can take."""
    if target not in series:
        hint = suggestion(target, series) or f": they hold {listed(series, 12)}"
        raise InvalidInputError(f"the files hold no values of {target!r}{hint}")
    own, notes = series[target], []
    if own.about.frequency not in ("monthly", "quarterly"):
        raise InvalidInputError(f"the target {target} is {own.about.frequency}, and must be monthly or quarterly")
    if _is_seasonal(own):
        raise InvalidInputError(
            f"the target {target} looks as if it is not seasonally adjusted. Use the adjusted series, or declare a "
            "model of the family crea, which takes changes over a year"
        )
    listed_by_publisher = any(one.about.in_model for one in series.values())
    others = {
        name: one for name, one in series.items() if name != target and (one.about.in_model or not listed_by_publisher)
    }
    if annual := [name for name, one in others.items() if one.about.frequency == "annual"]:
        notes.append(f"left out as annual: {listed(annual)}")
    seasonal = [name for name, one in others.items() if _is_seasonal(one)]
    unadjustable = [name for name in seasonal if others[name].about.frequency in ("monthly", "quarterly")]
    if unadjustable := unadjustable if x13.program() is None else []:
        notes.append(f"left out as seasonal, since the extra `seasonal` is not installed: {listed(unadjustable)}")
    if not (others := {name: one for name, one in others.items() if name not in annual + unadjustable}):
        raise InvalidInputError("; ".join([f"the files hold no indicator beside {target}", *notes]))
    # A block that holds every series is the common factor, which a bridge has anyway.
    common = set.intersection(*(set(one.about.blocks) for one in others.values()))
    indicators = {
        name: Treatment(
            transform_of(one),
            name in seasonal,
            tuple(re.sub(r"[^\w.-]+", "-", block) for block in one.about.blocks if block not in common),
        )
        for name, one in others.items()
    }
    spans_2020 = own.periods[0] < calendar.to_day(date(2021, 1, 1))
    return Proposal(own, transform_of(own), indicators, not listed_by_publisher, bool(spans_2020), notes)


def _is_seasonal(series: Profile) -> bool:
    about = series.about
    return not about.seasonally_adjusted and looks_seasonal(about.frequency, series.periods, series.values)


def as_toml(name: str, proposal: Proposal) -> str:
    """The file that declares the model, for a person to read and change."""
    about, transform = proposal.target.about, proposal.target_transform
    grows = transform == "log_diff"
    title = f"{about.title or about.series}{', growth' if grows else ''}"
    target = _text(about.series) if grows else f"{{ series = {_text(about.series)}, transform = {_text(transform)} }}"
    settings = [('family = "bridge"', ""), (f"title = {_text(title)}", ""), (f"target = {target}", "")]
    if grows:
        measure = "annualised" if about.transform == "annualised percent change" else "period"
        settings.append(
            (f'measure = "{measure}"', 'growth on the "period" before, "annualised", or on a "year" before')
        )
    if proposal.spans_2020:
        settings.append(("exclude = [[2020-01-01, 2020-12-31]]", "the pandemic is left out of estimation"))
    if proposal.chooses:
        settings.append((f"choose = {CHOSEN}", "each fit keeps at most so many indicators, by the data of its day"))
    if any(treatment.blocks for treatment in proposal.indicators.values()):
        settings.append(("factors = 1", "common to all indicators; each block has one more"))
    lines = [
        f"# After a change, run `daycast init --preset {name}.toml`. It applies from today on, and",
        f"# `daycast rebuild {name}` applies it to the past too. `daycast diagnose {name}` shows the fit.",
        "",
        f"[models.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _text(name)}]",
        *(f"{line:38}# {comment}" if comment else line for line, comment in settings),
        "indicators = [",
        *_indicator_lines(proposal.indicators),
        "]",
    ]
    return "\n".join(lines) + "\n"


def _indicator_lines(indicators: Mapping[str, Treatment]) -> Iterator[str]:
    """Indicators that are treated alike share an entry."""
    groups, last = defaultdict(list), None
    for name, treatment in indicators.items():
        groups[treatment].append(name)
    for treatment in sorted(groups, key=lambda own: (own.seasonal, list(_COMMENTS).index(own.transform), own.blocks)):
        if treatment[:2] != last:
            yield f"    # {_COMMENTS[treatment.transform]}{', once their seasons are removed' * treatment.seasonal}."
        last = treatment[:2]
        keys = [f"transform = {_text(treatment.transform)}"] if treatment.transform != "log_diff" else []
        keys += ["seasonal = true"] * treatment.seasonal
        keys += [f"blocks = [{', '.join(map(_text, treatment.blocks))}]"] if treatment.blocks else []
        names = [_text(name) for name in groups[treatment]]
        if not keys:
            yield from _wrapped(names, 4)
        elif len(line := f"    {{ {', '.join(keys)}, series = [{', '.join(names)}] }},") <= _WIDTH:
            yield line
        else:
            yield from (f"    {{ {', '.join(keys)}, series = [", *_wrapped(names, 8), "    ] },")


def _wrapped(items: Sequence[str], indent: int) -> Iterator[str]:
    line = ""
    for item in items:
        if line and indent + len(line) + len(item) + 1 > _WIDTH:
            yield " " * indent + line.rstrip()
            line = ""
        line += f"{item}, "
    yield " " * indent + line.rstrip()


def _text(text: str) -> str:
    """A TOML string. JSON's escapes are TOML's, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
