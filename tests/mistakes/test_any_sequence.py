"""Whatever an operator does, in whatever order, the record stays true and no change to its past goes unlogged."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

import pytest

from daycast.ingest.periods import label
from daycast.modelling.advance import advance
from daycast.store.histories import Histories
from tests.api.helpers import every
from tests.mistakes.desk import SIMULATED

BEGUN, FITTED, LAST = date(2019, 12, 10), date(2019, 11, 25), date(2020, 3, 31)


class Operator:
    """Each `do_` method is a thing that might be done next. Those in `RESTATING` may change days before today."""

    RESTATING = ("post_late", "retract", "confirm", "undo", "rebuild", "fit", "stop_midway", "correct")

    def __init__(self, desk, chance):
        self.desk, self.chance = desk, chance
        self.ids = {name: name for name in ("SIM_GDP", "SIM_JOBS", "SIM_OUTPUT", "SIM_RETAIL")}

    def _revision(self, size=1e-3):
        series = self.chance.choice(list(self.ids.values()))
        period, value = self.chance.choice(list(self.desk.vintage(series).items())[-6:-2])
        return series, {period: value * (1 + self.chance.uniform(0.2, 1) * size)}

    def _past(self):
        return self.desk.today - timedelta(self.chance.randrange(1, 25))

    def _one_of(self, route, **query):
        found = every(self.desk.client, route, **query)
        return self.chance.choice(found)["id"] if found else None

    def do_wait(self):
        desk, later = self.desk, min(self.desk.today + timedelta(self.chance.randrange(1, 15)), LAST)
        coming, desk.today = [own for own in SIMULATED.releases() if desk.today < own.released_on <= later], later
        for own in coming:
            values = {label(own.frequency, period): value for period, value in own.values.items()}
            desk.post(self.ids[own.series], values, own.released_on)

    def do_post(self):
        self.desk.post(*self._revision())

    def do_post_late(self):
        self.desk.post(*self._revision(), self._past())

    def do_slip(self):
        self.desk.post(*self._revision(self.chance.choice([30, 1000])))

    def do_import(self):
        series, revised = self._revision()
        self.desk.run("import", self.desk.file(series, self.desk.vintage(series) | revised))

    def do_correct(self):
        if held := self._one_of("/v1/releases", held=True):
            release = self.desk.client.get(f"/v1/releases/{held}").json()
            known, period = self.desk.vintage(release["series"]), release["first_period"]
            self.desk.post(release["series"], {period: known.get(period)})

    def do_confirm(self):
        if held := self._one_of("/v1/releases", held=True):
            self.desk.run("confirm", held)

    def do_retract(self):
        self.desk.run("retract", self._one_of("/v1/releases", **{"from": "2019-11-01"}))

    def do_undo(self):
        if imported := self._one_of("/v1/imports"):
            self.desk.run("undo", imported)

    def do_rename(self):
        desk, new = self.desk, f"{self.chance.choice('AZ')}{self.chance.randrange(10**6)}"
        if (name := self.chance.choice([*self.ids, None])) is None:
            desk.run("rename", "model", desk.model, new)
            desk.model = new
        else:
            desk.run("rename", "series", self.ids[name], new)
            self.ids[name] = new

    def do_settings(self):
        target, *indicators = self.ids.values()
        listed = ", ".join(f'{{ series = "{name}" }}' for name in indicators[: self.chance.choice([2, 3])])
        refit = self.chance.choice(["yearly", "monthly", "never"])
        self.desk.declare(
            f'[models.{self.desk.model}]\nfamily = "bridge"\nfactors = 1\nrefit = "{refit}"\n'
            f'target = {{ series = "{target}" }}\nindicators = [{listed}]\n'
        )

    def do_fit(self):
        self.desk.run("fit", self.desk.model, "--as-of", max(self._past(), FITTED))

    def do_rebuild(self):
        self.desk.run("rebuild", self.desk.model)

    def do_stop_midway(self):
        """A restart in the middle of a replay."""

        def stop(day, last):
            if day == last - timedelta(1):
                raise KeyboardInterrupt

        desk = self.desk
        desk.post(*self._revision(), FITTED)
        with suppress(KeyboardInterrupt):
            advance(desk.database, desk.model, desk.today, today=desk.today, progress=stop)
        desk.database.histories = Histories()


ACTIONS = sorted(name[3:] for name in vars(Operator) if name.startswith("do_"))


def assert_news_adds_up(desk, estimates):
    impacts = Counter()
    for row in every(desk.client, f"/v1/models/{desk.model}/news"):
        impacts[row["as_of"], row["target"]] += row["impact"]
    for (day, target), (mean, _) in estimates.items():
        if eve := estimates.get((str(date.fromisoformat(day) - timedelta(1)), target)):
            assert mean - eve[0] == pytest.approx(impacts[day, target], abs=1e-9 * max(1, abs(mean), abs(eve[0])))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_after_each_step_the_record_verifies_adds_up_and_logs_what_it_restated(new_desk, seed):
    desk, chance = new_desk(day=BEGUN, fitted=FITTED), random.Random(seed)
    operator, before, restated_any = Operator(desk, chance), desk.estimates(), False
    steps = [*ACTIONS, "wait", "wait", "slip", "import"] * (2 if seed else 1)
    for action in ["slip", "import", *chance.sample(steps, len(steps))]:
        logged, today = len(desk.runs()), str(desk.today)
        getattr(operator, f"do_{action}")()
        desk.advance()
        desk.verify()
        assert_news_adds_up(desk, after := desk.estimates())
        spans = [
            (run["restated_from"], run["restated_through"]) for run in desk.runs()[logged:] if run["restated_from"]
        ]
        changed = {day for (day, target), figures in before.items() if after.get((day, target)) != figures}
        assert [day for day in changed if not any(first <= day <= last for first, last in spans)] == [], action
        assert action in Operator.RESTATING or changed <= {today}, action
        before, restated_any = after, restated_any or bool(changed - {today})
    assert restated_any
