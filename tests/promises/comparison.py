"""Whether what the release gave is still given. A later release may add to it, and change nothing."""

import math
from typing import NamedTuple

TOLERANCE = 1e-9
"""For what is stored, or computed from stored parameters: the precision that `daycast verify` holds a record to."""
FITTED_TOLERANCE = 1e-3
"""For what each release fits for itself.

A change in rounding can move the point where an optimiser stops. A fit has converged within 0.0001 of the greatest
log-likelihood, which is 0.014 standard errors from the maximum, and the standard errors here are of the order of 0.1.
"""
_SHOWN = 25


class Table(NamedTuple):
    """A CSV file. Programs may read it by position, so new columns go after the old ones."""

    header: list[str]
    rows: list[list[str]]


def differences(old, new, place="", tolerance=TOLERANCE):
    """Each way in which `new` fails a program written for `old`, as a line that says where.

    A mapping may gain keys, a table columns, and a list of models more models. Other lists keep their length and
    order. A float may move by `tolerance`, times its size if that is over 1. Nothing changes its type.
    """
    if type(old) is not type(new):
        yield _changed(place, old, new)
    elif isinstance(old, Table):
        yield from _table_differences(old, new, place, tolerance)
    elif isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                own = tolerance + (_reach_gap(old, new) if tolerance and key in ("lower", "upper") else 0.0)
                yield from differences(value, new[key], f"{place}/{key}", own)
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(old, list):
        if old and all(map(_is_model, old + new)):
            known = {model["id"] for model in old}
            new = [model for model in new if model["id"] in known]
        if len(old) != len(new):
            yield f"{place} had {len(old)} items, and has {len(new)}"
        else:
            for position, pair in enumerate(zip(old, new, strict=True)):
                yield from differences(*pair, f"{place}/{position}", tolerance)
    elif old != new and not (isinstance(old, float) and _close(old, new, tolerance)):
        yield _changed(place, old, new)


def assert_still_given(old, new, tolerance=TOLERANCE):
    found = list(differences(old, new, tolerance=tolerance))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:_SHOWN]])


def _reach_gap(old, new):
    """How far an interval's ends move with its variance, which is held to the tolerance itself.

    They follow its square root, so where it is zero but for rounding, 1e-18 in the variance is 1e-9 in them.
    """
    variances = old.get("variance"), new.get("variance")
    if not all(isinstance(variance, float) and variance >= 0 for variance in variances):
        return 0.0
    return 2 * abs(math.sqrt(variances[0]) - math.sqrt(variances[1]))


def _changed(place, old, new):
    return f"{place} was {old!r:.200}, and is {new!r:.200}"


def _close(old, new, tolerance):
    return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance) or (math.isnan(old) and math.isnan(new))


def _is_model(item):
    return isinstance(item, dict) and {"id", "family"} <= item.keys()


def _table_differences(old, new, place, tolerance):
    if new.header[: len(old.header)] != old.header:
        yield _changed(f"{place}/header", old.header, new.header)
    else:
        yield from differences(_records(old), _records(new), place, tolerance)


def _records(table):
    return [dict(zip(table.header, map(_cell, row), strict=True)) for row in table.rows]


def _cell(text):
    """A float where the text is one. Whole numbers stay text, since ids and counts have no tolerance."""
    try:
        return text if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text
