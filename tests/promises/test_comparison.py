"""The comparison lets additions through, and nothing else."""

import math

import pytest

from tests.promises.comparison import Table, assert_still_given, differences

GDP, EVANS, POOL = ({"id": name, "family": "any"} for name in ("gdp", "evans", "pool"))
TABLE = Table(["id", "mean"], [["7", "1.5"]])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"items": [{"mean": 1.5}]}, {"warnings": [], "items": [{"focus": None, "mean": 1.5}]}),
        ([0.0, 2e6, math.nan, math.inf], [5e-10, 2e6 + 1e-3, math.nan, math.inf]),
        ([GDP, EVANS], [GDP, POOL, EVANS]),
        (TABLE, Table(["id", "mean", "measure"], [["7", "1.5000000001", "year"]])),
    ],
)
def test_additions_and_rounding_pass(old, new):
    assert_still_given(old, new)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ({"items": [{"note": None}]}, {"items": [{}]}, "/items/0/note is gone"),
        ({"mean": 1.5}, {"mean": 1.5 + 1e-8}, "/mean was"),
        ({"mean": 1.5}, {"mean": math.nan}, "/mean was"),
        ({"mean": 1.5}, {"mean": "1.5"}, "/mean was"),
        ({"id": 10**12}, {"id": 10**12 + 1}, "/id was"),
        ({"ok": True}, {"ok": 1}, "/ok was"),
        ({"flag": None}, {"flag": ""}, "/flag was"),
        ({"items": []}, {"items": [GDP]}, "/items had 0"),
        ([{"id": 1}], [{"id": 1}, {"id": 2}], " had 1"),
        (["a", "b"], ["b", "a"], "/0 was"),
        ([GDP, EVANS], [GDP, POOL], " had 2"),
        ([GDP, EVANS], [EVANS, GDP], "/0/id was"),
        (TABLE, Table(["mean", "id"], [["1.5", "7"]]), "/header was"),
        (TABLE, Table(["id", "measure", "mean"], [["7", "year", "1.5"]]), "/header was"),
        (TABLE, Table(["id", "mean"], [["7", "1.50001"]]), "/0/mean was"),
        (TABLE, Table(["id", "mean"], [["7.0", "1.5"]]), "/0/id was"),
        (TABLE, Table(["id", "mean"], []), " had 1"),
    ],
)
def test_any_other_change_is_found_and_placed(old, new, place):
    assert next(differences(old, new)).startswith(place)
    with pytest.raises(AssertionError, match="differences from the release"):
        assert_still_given(old, new)
