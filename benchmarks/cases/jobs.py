"""Whole jobs of the engine, beside commit 24828e5."""

import json
import os
import shutil
from operator import itemgetter
from tempfile import TemporaryDirectory
from unittest.mock import patch

from numpy.testing import assert_allclose

from benchmarks.cases.commands import TURNS, installations, query, timed
from tests.promises.installation import RELEASE
from tests.realdata import DATA

_FIT = """
import dataclasses, datetime, json, os, sys, time
sys.path.append(sys.argv[1])
os.environ["DAYCAST_TEST_DATA"] = sys.argv[2]
from tests.engine.family_suite import preset_model
from tests.realdata import day, vintages
model, data, as_of = preset_model("us-ads-2007"), vintages("us"), day("2022-10-01")
dataclasses.replace(model, start=datetime.date(2008, 1, 1), max_iterations=1).fit(data, as_of)  # compiles and imports
began = time.process_time()
fit = model.fit(data, as_of)
print(json.dumps([time.process_time() - began, fit.converged, fit.loglike, [own[1:] for own in fit.coefficients]]))
"""


def fit_ads_2007():
    """The fit alone, with its standard errors. Both must end at the same maximum."""
    with installations() as both:
        turns = [[json.loads(side.python("-c", _FIT, side.tree, DATA).stdout) for side in both] for _ in range(TURNS)]
    ours, theirs = (min(own, key=itemgetter(0)) for own in zip(*turns, strict=True))
    assert ours[1] and theirs[1]
    assert_allclose(ours[2], theirs[2], rtol=0, atol=1e-3)
    for (value, error), (peer_value, peer_error) in zip(ours[3], theirs[3], strict=True):
        assert_allclose([value, error], [peer_value, peer_error], rtol=0, atol=0.03 * peer_error)
    return {"peer": RELEASE, "ours_s": ours[0], "peer_s": theirs[0]}


def first_advance():
    """A month of us-gdp, with no kernel compiled yet."""
    with installations() as both, TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):

        def as_installed(daycast):
            shutil.rmtree(cache)
            os.mkdir(cache)
            shutil.copy(daycast.folder / "fitted.db", daycast.folder / "daycast.db")

        for daycast in both:
            daycast.run("init", "--preset", "us")
            daycast.run("import", DATA / "us")
            daycast.run("fit", "us-gdp", "--as-of", "2018-12-31")
            shutil.copy(daycast.folder / "daycast.db", daycast.folder / "fitted.db")
        command = ["-m", "daycast", "advance", "us-gdp", "--through", "2019-01-31"]
        figures = timed(RELEASE, as_installed, *((daycast, command) for daycast in both))
        ours, theirs = (
            query(daycast, "SELECT mean, variance FROM estimates ORDER BY as_of, target") for daycast in both
        )
    assert len(ours) > 90
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    return figures
