"""What the settings say about one indicator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.names import require_plain


@dataclass(frozen=True, kw_only=True)
class Predictor(Indicator):
    """An indicator, and what is believed beforehand of its part in the target."""

    weight: float | None = None
    """The prior mean of its weight, such as its share of the target. Without one it is shrunk toward zero."""
    weight_sd: float | None = None
    """The prior's standard deviation; zero fixes the weight."""
    stock: bool = False
    """The target counts additions to it, as GDP does with inventories."""
    deflator: str | None = None
    """Another indicator, whose growth is subtracted from this one's."""
    led_by: tuple[str, ...] = ()
    """Indicators that come out earlier and tell of the same month."""
    blocks: tuple[str, ...] = ()
    """The groups that it belongs to. Each has a factor of its own, beside those common to all indicators."""

    def __post_init__(self) -> None:
        if (self.weight is None) != (self.weight_sd is None):
            raise ModelError(f"{self.series}: give weight and weight_sd together")
        if not (math.isfinite(self.weight or 0.0) and 0.0 <= (self.weight_sd or 0.0) < math.inf):
            raise ModelError(f"{self.series}: weight must be finite, and weight_sd finite and not negative")
        for block in self.blocks:
            require_plain(block, f"{self.series}: the block")
        if self.transform == "log":
            raise ModelError(f'{self.series}: the transform must be "log_diff", "diff" or "level"')


def check_references(indicators: Sequence[Predictor]) -> None:
    """Refuse a leader or a deflator that is no other indicator, and leaders that run in a circle."""
    transforms = {one.series: one.transform for one in indicators}
    for one in indicators:
        for other in (*one.led_by, *([] if one.deflator is None else [one.deflator])):
            if other not in transforms or other == one.series:
                raise ModelError(f"{one.series} refers to {other}, which is not among the other indicators")
        if one.deflator is not None and {one.transform, transforms[one.deflator]} != {"log_diff"}:
            raise ModelError(f'{one.series} and its deflator {one.deflator} must both be "log_diff"')
    try:
        TopologicalSorter({one.series: one.led_by for one in indicators}).prepare()
    except CycleError as error:
        raise ModelError(f"led_by runs in a circle: {', '.join(error.args[1])}") from None
