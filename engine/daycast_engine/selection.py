"""The choice of a model's orders by information criteria, in terms that name no family.

With ln L the maximised log-likelihood, k the number of parameters and T the number of periods,

    AIC = −(ln L − k) / T,    SBIC = −(ln L − k ln(T) / 2) / T,

so that smaller is better. A family offers a search through `Model.order_search`.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from daycast_engine.vintages import Vintages

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like the built-in `map`, but free to work in other processes, so its function and tasks must pickle."""


class Candidate(NamedTuple):
    """One model of a search, and how it fared. Its figures are NaN if it could not be fitted."""

    position: int  # its place in the table, which need not be the order of fitting
    cells: Sequence[str]  # what it is, under the search's `headings`
    settings: Mapping[str, str | int]  # the TOML keys that choose it
    parameters: int
    loglike: float
    aic: float
    sbic: float
    converged: bool
    inherited: bool  # whether only the start from a smaller model reached this maximum
    failure: str | None  # why it could not be fitted at all
    warnings: Sequence[str]

    @property
    def toml(self) -> str:
        """`settings` on one line, as in `form = "var", order = 2`."""
        return ", ".join(f"{key} = {json.dumps(value)}" for key, value in self.settings.items())


class OrderSearch(ABC):
    """The variants of one model that are compared on its series and sample."""

    headings: Sequence[str]
    """The columns that tell the candidates apart."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many candidates there are."""

    @abstractmethod
    def candidates(self, data: Vintages, day: int, map: Mapper = map) -> Iterator[Candidate]:
        """Each candidate as soon as it is fitted on the vintage of `day`. Data that none can use raise `ModelError`."""
