"""What the VAR and the factor model have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from daycast_engine import kalman
from daycast_engine.arrays import Floats
from daycast_engine.constraints import Numbers
from daycast_engine.models.mariano_murasawa.layout import Layout
from daycast_engine.models.mariano_murasawa.panel import Panel

Matrices: TypeAlias = Mapping[str, Any]
"""A process's parameters by name, as arrays or nested lists, for standardised series."""


class Process(ABC):
    """A stationary Gaussian law for the standardised monthly growth of all series, with its orders chosen."""

    @property
    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The matrices. Flattened and joined in this order, they are the coefficients."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of free parameters."""

    @abstractmethod
    def layout(self, matrices: Matrices) -> Layout:
        """The state, from nested lists of numbers or symbols."""

    @abstractmethod
    def constrain(self, free: Numbers) -> Numbers:
        """Coefficients from free parameters."""

    @abstractmethod
    def free(self, matrices: Matrices) -> Floats:
        """The free parameters of these matrices, which may be those of a smaller model of the same form."""

    @abstractmethod
    def start(self, panel: Panel) -> Matrices:
        """Starting values."""

    @abstractmethod
    def basis(self, panel: Panel, free: Floats) -> Floats:
        """B (count, count), such that B B' is a rough covariance of the free parameters near `free`."""

    @abstractmethod
    def names(self, series: Sequence[str]) -> list[str]:
        """The names of what `reported` gives."""

    @abstractmethod
    def reported(self, free: Numbers, scales: Floats) -> Numbers:
        """The parameters as the paper has them, for series that were divided by `scales`."""

    def split(self, coefficients: Numbers) -> dict[str, Numbers]:
        """The matrices in `coefficients`, whose leading axes are kept."""
        ends = np.cumsum([np.prod(shape) for shape in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(coefficients, ends[:-1], axis=-1), strict=True)
        return {name: part.reshape(*coefficients.shape[:-1], *shape) for (name, shape), part in parts}

    def matrices(self, coefficients: Numbers) -> Matrices:
        """One set of coefficients as nested lists."""
        return {name: matrix.tolist() for name, matrix in self.split(coefficients).items()}

    def symbolic(self) -> tuple[int, Layout]:
        """The number of coefficients, and the state in terms of their symbols."""
        count = sum(int(np.prod(shape)) for shape in self.shapes.values())
        return count, self.layout(self.matrices(np.array(kalman.symbols(count), dtype=object)))


def padded(matrix: Any, shape: tuple[int, ...]) -> Floats:
    """A matrix in the upper left corner of zeros."""
    whole, given = np.zeros(shape), np.asarray(matrix, dtype=np.float64)
    whole[tuple(map(slice, given.shape))] = given
    return whole


def flat(matrices: Numbers) -> Numbers:
    """The last two axes as one."""
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-2] * matrices.shape[-1])
