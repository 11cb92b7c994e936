"""A stretch of a model's history as a system: from a checkpoint, over some readings, to a last day.

This is where a family's terms (days, periods and values in their own units) meet the filter's (steps and standardised
observations). Each reading becomes the observation

    y = (clip(value) − offset − carry × clip(previous value)) / scale = row·x + e,

with the names of `dynamics.Measurement`, and results are mapped back the same way. A checkpoint sums up all the
readings before it, so a window that starts from one gives the same estimates as one that starts from the origin.

A model that has a `wide` form is conditioned by `kalman.wide`, and any other by the filter.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daycast_engine import calendar, kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.dynamics import Dynamics, Functional
from daycast_engine.inputs import Readings
from daycast_engine.kalman.inference import Marginals, Projection
from daycast_engine.vintages import Vintages

if TYPE_CHECKING:
    from daycast_engine.kalman.wide import Conditional, Path


class Checkpoint(NamedTuple):
    """The filtered state at the end of `day`, given the readings that enter by then."""

    day: int
    state: kalman.State | kalman.Rooted


def origin(dynamics: Dynamics) -> Checkpoint:
    """The checkpoint before any data."""
    return Checkpoint(dynamics.origin - 1, dynamics.wide.start if dynamics.wide else dynamics.start)


class Window:
    """The system of `readings`, which all enter after `checkpoint`, reaching at least to `last_day`.

    Methods take values in the readings' units, shape (readings,), with NaN for those left out. One window thus
    serves for yesterday's information, today's, and what the two share.
    """

    def __init__(self, dynamics: Dynamics, checkpoint: Checkpoint, readings: Readings, last_day: int) -> None:
        self.readings = readings
        self.measurement = dynamics.measure(readings)
        self._clock, self._first_day = dynamics.clock, checkpoint.day + 1
        steps = calendar.periods_between(self._clock, self._first_day, readings.day.max(initial=last_day))
        rows, row, noise = self.measurement[:3]
        self._dynamics, self._start, self._kinds = dynamics, checkpoint.state, dynamics.kinds(steps)
        self._observations = kalman.Observations(self.step(readings.day), row, readings.value, noise)
        self._conditionals: dict[bytes, Conditional] = {}
        self._path: Path | None = None
        if dynamics.wide:
            self._path = dynamics.wide.path(kalman.Rooted.like(self._start), self._kinds, rows, self._observations)

    @classmethod
    def whole(cls, dynamics: Dynamics, data: Vintages, day: int, last_day: int) -> "Window":
        """All history as known on `day`."""
        readings = dynamics.readings(data, day, dynamics.origin - 1)
        return cls(dynamics.linearised(readings), origin(dynamics), readings, last_day)

    def step(self, days: Ints) -> Ints:
        """The system's step that holds each day."""
        return calendar.ordinal(self._clock, days) - calendar.ordinal(self._clock, self._first_day)

    def used(self, values: Floats) -> Floats:
        """Values as the model takes them: within their bounds."""
        bounds = self.measurement.bounds
        return values if bounds is None else np.clip(values, *bounds)

    def _observed(self, values: Floats | None) -> Floats:
        """The observations y that these values make, by default the readings' own."""
        m = self.measurement
        used = self.used(self.readings.value if values is None else values)
        net = used - m.offset
        if m.previous is not None and m.carry is not None:
            net -= np.where(m.previous >= 0, m.carry * used[m.previous], 0.0)
        return net / m.scale

    def system(self, values: Floats | None = None) -> kalman.System:
        """The system with these values, by default the readings' own."""
        start = self._start.dense() if isinstance(self._start, kalman.Rooted) else self._start
        observations = self._observations._replace(value=self._observed(values))
        return kalman.System(start, self._dynamics.transitions, self._kinds, self.measurement.rows, observations)

    def _given(self, path: "Path", observed: Floats) -> "Conditional":
        """Remembered, since the news of a day asks twice about the same set of known values."""
        seen = ~np.isnan(observed)
        if (key := seen.tobytes()) not in self._conditionals:
            self._conditionals[key] = path.given(seen)
        return self._conditionals[key]

    def last_state(self) -> kalman.State | kalman.Rooted:
        """The state at the end of the window, given all readings."""
        if self._path is None:
            return kalman.run_filter(self.system()).state
        return self._given(self._path, observed := self._observed(None)).last_state(observed)

    def _smooth(self, values: Floats | None, probes: kalman.Probes) -> Marginals:
        if self._path is None:
            return kalman.smooth(self.system(values), probes)
        given, rows = self._given(self._path, observed := self._observed(values)), self._path.reading(probes)
        return Marginals(rows @ given.mean(observed), given.variances(rows))

    def _means(self, values: Floats, probes: kalman.Probes) -> Floats:
        if self._path is None:
            return kalman.means(self.system(values), probes)
        return self._path.reading(probes) @ self._given(self._path, observed := self._observed(values)).mean(observed)

    def _project(self, values: Floats, probes: kalman.Probes) -> Projection:
        if self._path is None:
            return kalman.project(self.system(values), probes)
        return self._given(self._path, observed := self._observed(values)).project(observed, self._path.reading(probes))

    def smooth(self, days: Ints, rows: Sequence[Mapping[int, float]], row: ArrayLike = 0) -> Marginals:
        """`rows[row]` times the state on each day, given all readings."""
        return self._smooth(None, kalman.probe(self.step(days), rows, row))

    def project(self, values: Floats, targets: Sequence[Functional]) -> Projection:
        """The targets' means and variances given `values`, and the derivative of each mean by each used value.

        A value that a later reading carries acts twice: through its own observation, and with the factor −carry through
        the later one.
        """
        m = self.measurement
        days, rows, offsets = zip(*targets, strict=True)
        probes = kalman.probe(self.step(np.array(days)), rows, np.arange(len(rows)))
        mean, variance, direct = self._project(values, probes)
        direct = direct / m.scale
        weights = direct.copy()
        if m.previous is not None and m.carry is not None:
            linked = m.previous >= 0
            weights[:, m.previous[linked]] -= direct[:, linked] * m.carry[linked]
        return Projection(mean + np.array(offsets), variance, weights)

    def covariance(self, values: Floats, targets: Sequence[Functional], size: float) -> Floats:
        """C = Var[targets | values], (targets, targets). `size` is a variance near the largest of theirs.

        Were each target also observed with an error of that variance, the weights of those observations on the targets
        would be W = C (C + size × I)⁻¹. One more pass gives W, and so C = size × (I − W)⁻¹ W.
        """
        count = len(targets)
        steps = self.step(np.array([target.day for target in targets]))
        probes = kalman.probe(steps, [target.row for target in targets], np.arange(count))
        if self._path is not None:
            return self._given(self._path, self._observed(values)).covariance(self._path.reading(probes))
        system = self.system(values)
        held, added = system.rows, probes.rows
        rows = kalman.Rows(
            np.append(held.start, held.start[-1] + added.start[1:]),
            np.append(held.column, added.column),
            np.append(held.value, added.value),
        )
        extra = (steps, len(held.start) - 1 + np.arange(count), np.zeros(count), np.full(count, size))
        columns = [np.append(*pair) for pair in zip(system.observations, extra, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        observed = system._replace(rows=rows, observations=kalman.Observations(*(own[order] for own in columns)))
        weights = kalman.project(observed, probes).weights[:, np.argsort(order)[-count:]]
        return size * np.linalg.solve(np.eye(count) - weights, weights)

    def expect(self, values: Floats, which: Ints) -> Marginals:
        """E[reading | values] for the readings at ascending positions `which`, which are NaN in `values`.

        Where such a reading carries another that is unknown, the mean uses that one's expectation. The variance takes
        the carried value as known.
        """
        m = self.measurement
        mean, variance = self._smooth(values, self._probes_of(which))
        return Marginals(self._as_values(values, which, mean), (variance + m.noise[which]) * m.scale[which] ** 2)

    def expected(self, values: Floats, which: Ints) -> Floats:
        """The means of `expect` alone, which cost less."""
        return self._as_values(values, which, self._means(values, self._probes_of(which)))

    def _probes_of(self, which: Ints) -> kalman.Probes:
        return kalman.Probes(self._observations.step[which], self.measurement.row[which], self.measurement.rows)

    def _as_values(self, values: Floats, which: Ints, mean: Floats) -> Floats:
        """The readings at `which` in their own units, if their observations y are `mean`."""
        m = self.measurement
        filled = self.used(values).copy()
        filled[which] = m.offset[which] + m.scale[which] * mean
        if m.previous is not None and m.carry is not None:
            for i in which[m.previous[which] >= 0]:
                filled[i] += m.carry[i] * filled[m.previous[i]]
        return filled[which]
