"""Whatever is written in a layout is read back."""

import random

import pytest

from tests.sources.helpers import changes, read
from tests.sources.random_panels import LAYOUTS, RELEASED_ON, Panel


@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 300), marks=pytest.mark.slow)], ids=("few", "many")
)
@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_panel_is_read_back(layout, seeds):
    dated = layout.__name__.startswith("vintages")
    for seed in seeds:
        panel = Panel(random.Random(f"{layout.__name__} {seed}"))
        reading = read(panel.file(layout(panel)), released_on=None if dated else RELEASED_ON)
        assert (changes(reading.releases), reading.dated) == (panel.expected(dated), dated), seed
