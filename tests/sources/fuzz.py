"""Damages sample files at random, and reports any reading that ends in neither a result nor a named error.

Run it as `python -m tests.sources.fuzz [FILES [SEED]]`. It exits with 1 after a crash.
"""

import random
import re
import sys
import traceback
import warnings
from collections import Counter

from daycast.errors import InvalidInputError
from tests.sources import test_agencies, test_tables, test_vintages
from tests.sources.helpers import TODAY, read
from tests.sources.random_panels import LAYOUTS, Panel

WORDS = (
    b"|2020|2020Q1|Jan|Q4|M13|2020-S1|2020.25|20201|31.12.2019|Nov-19|First|value|date|year|vintage|Code|1 p|:|NaN|9e99"
)
OPTIONS = [{}, {}, {"released_on": TODAY}, {"frequency": "weekly"}, {"frequency": "quarterly"}, {"series": "A"}]


def sample(chance):
    if chance.random() < 0.25:
        panel = Panel(chance)
        return panel.file(chance.choice(LAYOUTS)(panel))
    shapes = [shape.format("2019-11-28", "2020Q1") for shape in test_vintages.SHAPES]
    cases = [content for content, _ in test_agencies.CASES.values()]
    content = chance.choice([*cases, *shapes, *test_tables.VARIANTS.values()])
    return test_agencies.lines(content).encode() if isinstance(content, str) else content


def damaged(content, chance):
    """With a few bytes, cells or lines changed, dropped or repeated."""
    for _ in range(chance.randint(1, 4)):
        pieces = re.split(chance.choice((rb"([,;\t\n])", rb"([,;\t\n])", rb"(?<=\n)", rb"")), content)
        at = chance.randrange(len(pieces))
        new = (b"", chance.choice(pieces), pieces[at] * 2, chance.choice(WORDS.split(b"|")), chance.randbytes(1))
        pieces[at] = chance.choice(new)
        content = b"".join(pieces)
    return content


def main(files=20_000, seed=0):
    warnings.simplefilter("error", RuntimeWarning)
    chance, outcomes, places = random.Random(seed), Counter(), set()
    for _ in range(files):
        content, options = damaged(sample(chance), chance), chance.choice(OPTIONS)
        try:
            read(content, **options)
            outcomes["read"] += 1
        except InvalidInputError:
            outcomes["refused"] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            place = [frame[:2] for frame in traceback.extract_tb(error.__traceback__) if "daycast" in frame[0]][-1]
            if place not in places:
                places.add(place)
                print(place, repr(error), options, content[:300], sep="\n  ")
    print(dict(outcomes))
    return bool(places)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
