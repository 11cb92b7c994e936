import os

import pytest

from tests.operations.processes import ROOT
from tests.promises.installation import Installation, NoReleaseError, extract_release
from tests.realdata import DATA


def _cannot_run(reason):
    """A promise that CI did not check must not pass for one that is kept."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The release that made the promises."""
    tree = tmp_path_factory.mktemp("released-code")
    try:
        extract_release(tree)
    except NoReleaseError as error:
        _cannot_run(str(error))
    return Installation(tree, tmp_path_factory.mktemp("released")).checked()


@pytest.fixture(scope="session")
def present(tmp_path_factory):
    """The code in this checkout."""
    return Installation(ROOT, tmp_path_factory.mktemp("present")).checked()


@pytest.fixture(scope="session")
def real_data():
    if not all((DATA / country).is_dir() for country in ("us", "ch")):
        _cannot_run("the real data are absent: set DAYCAST_TEST_DATA to their folder")
    return DATA
