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


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    """The command of a new environment. The wheel is built from the source distribution, and git installs HEAD."""
    folder, uv = tmp_path_factory.mktemp(request.param), find_uv_bin()
    if request.param == "wheel":
        subprocess.run([uv, "build", "--quiet", "--out-dir", folder, ROOT], check=True)
        (package,) = folder.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"daycast @ git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, folder / "env"], check=True)
    install = [uv, "pip", "install", "--quiet", "--python", folder / "env", "--constraint", ROOT / "requirements.txt"]
    subprocess.run([*install, package], check=True, cwd=folder)
    yield folder / "env" / "bin" / "daycast"
    shutil.rmtree(folder)


def clean():
    return {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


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
    with started([installed, "serve", "--port", port], clean(), tmp_path) as server, client_of(port) as client:
        wait_until_ready(server, client)
        span = {"target": "2019Q4", "from": "2020-01-29", "to": "2020-01-30"}
        eve, released = client.get("/v1/models/us-evans/estimates", params=span).json()["items"]
    assert released["mean"] == pytest.approx(2.08, abs=0.2)
    assert released["variance"] < eve["variance"] / 3
