"""What the settings say about one indicator."""

import math
import re
from dataclasses import dataclass

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator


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
            if not re.fullmatch(r"[\w.-]+", block):
                raise ModelError(
                    f"{self.series}: the block {block!r} must be named with letters, digits, '-', '_', '.'"
                )
        if self.transform == "log":
            raise ModelError(f'{self.series}: the transform must be "log_diff", "diff" or "level"')
