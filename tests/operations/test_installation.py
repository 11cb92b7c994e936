"""Daycast installed into clean environments outside the checkout. It needs git, and a package index or uv's cache."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from uv import find_uv_bin

from tests.operations.processes import ROOT, client_of, free_port, started, wait_until_ready
from tests.realdata import DATA, needs_data

pytestmark = pytest.mark.slow


def install(package, folder):
    """The command of a new environment."""
    uv = find_uv_bin()
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, folder / "env"], check=True)
    pinned = ["--python", folder / "env", "--constraint", ROOT / "requirements.txt"]
    subprocess.run([uv, "pip", "install", "--quiet", *pinned, package], check=True, cwd=folder)
    return folder / "env" / "bin" / "daycast"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """From a wheel, which is built from the source distribution."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([find_uv_bin(), "build", "--quiet", "--out-dir", folder, ROOT], check=True)
    yield install(*folder.glob("*.whl"), folder)
    shutil.rmtree(folder)


def clean():
    return {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def shipped(command):
    """The names of an installation's files, without what Python and numba have compiled from them."""
    (packages,) = command.parents[1].glob("lib/*/site-packages")
    files = (file for name in ("daycast", "daycast_engine") for file in (packages / name).rglob("*") if file.is_file())
    return {file.relative_to(packages) for file in files if "__pycache__" not in file.parts}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_git_installs_the_same_files_as_the_wheel(installed, tmp_path):
    """So the tests of the wheel speak for both. Git installs HEAD, so commit any new file first."""
    from_git = install(f"daycast @ git+{ROOT.as_uri()}", tmp_path)
    assert shipped(from_git) == shipped(installed) != set()
    subprocess.run([from_git, "init", "--preset", "us"], env=clean(), cwd=tmp_path, check=True)
    shutil.rmtree(tmp_path / "env")


def test_the_demo_serves_its_page_and_an_estimate(installed, tmp_path):
    port = free_port()
    with started([installed, "demo", "--port", port], clean(), tmp_path) as demo, client_of(port) as client:
        wait_until_ready(demo, client)
        assert len(client.get("/v1/models/demo-evans/latest").json()["estimates"]) == 3
        for page in ("/", "/docs"):
            files = re.findall(r'(?:src|href)="([^":]+\.(?:js|css)[^"]*)"', client.get(page).text)
            assert {client.get(file).status_code for file in files} == {200}


@needs_data
def test_the_run_on_real_data(installed, tmp_path):
    for arguments in (
        ["init", "--preset", "us"],
        ["import", DATA / "us"],
        ["fit", "us-evans", "--as-of", "2019-01-02"],
        ["advance", "us-evans", "--through", "2020-12-31"],
    ):
        subprocess.run([installed, *arguments], env=clean(), cwd=tmp_path, check=True)
    port = free_port()
    with (
        started([installed, "serve", "--no-scheduler", "--port", port], clean(), tmp_path) as server,
        client_of(port) as client,
    ):
        wait_until_ready(server, client)
        span = {"target": "2019Q4", "from": "2020-01-29", "to": "2020-01-30"}
        eve, released = client.get("/v1/models/us-evans/estimates", params=span).json()["items"]
    assert released["mean"] == pytest.approx(2.08, abs=0.2)
    assert released["variance"] < eve["variance"] / 3
