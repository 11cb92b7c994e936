"""The docker files, without a Docker engine: what they say is checked, and their commands run as plain processes."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from daycast.config.settings import Settings
from tests.operations.processes import KEY, ROOT, client_of, free_port, started, wait_until_ready
from tests.scheduler.helpers import eventually

DOCKERFILE = re.sub(r"\\\n\s*", "", (ROOT / "docker" / "Dockerfile").read_text())
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def here(words, port=None):
    """A command of the image as it runs in a checkout."""
    programs = {"daycast": [sys.executable, "-m", "daycast"], "python": [sys.executable]}
    local = {"0.0.0.0": "127.0.0.1", "8000": str(port)}
    return programs[words[0]] + [
        local.get(word, word.replace("/opt/daycast", str(ROOT / "docker"))) for word in words[1:]
    ]


def test_the_image_is_built_from_files_that_exist_and_runs_unprivileged():
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for source in (word for line in instructions("COPY") if "--from" not in line for word in line.split()[:-1]):
        assert (ROOT / source).exists() and source.split("/")[0] in allowed
    assert instructions("USER") == ["10001"]


def test_every_setting_exists_and_no_secret_has_a_default():
    given = [pair for service in SERVICES.values() for pair in service["environment"].items()]
    for name, value in [*given, *re.findall(r"(\w+)=(\S+)", *instructions("ENV"))]:
        if name.startswith("DAYCAST_"):
            assert name.removeprefix("DAYCAST_").lower() in Settings.model_fields
        if re.search("PASSWORD|KEY", name):
            assert re.fullmatch(r"\$\{\w+:\?[^}]*\}", value)
    assert "ports" not in SERVICES["database"]


@pytest.mark.slow
def test_the_services_run_as_plain_processes(postgres, tmp_path):
    port, entry = free_port(), json.loads(*instructions("ENTRYPOINT"))
    check = here(json.loads(instructions("HEALTHCHECK")[0].partition(" CMD ")[2]), port)
    env = os.environ | {"DAYCAST_DATABASE_URL": postgres.new_url(), "DAYCAST_API_KEYS": KEY}
    assert subprocess.run(check).returncode == 1
    with ExitStack() as stack, client_of(port) as client:
        commands = [here(entry + SERVICES[name]["command"], port) for name in ("api", "worker")]
        api, worker = (stack.enter_context(started(command, env, tmp_path)) for command in commands)
        wait_until_ready(api, client)
        assert subprocess.run(check).returncode == 0
        subprocess.run(here([*entry, "init", "--preset", "us"]), env=env, check=True)
        eventually(lambda: [one["state"] for one in client.get("/v1/sources").json()["items"]] == ["not configured"])
        assert client.get("/readyz").json()["scheduler"]["state"] == "running"
    assert worker.returncode == 0


@pytest.mark.slow
def test_the_build_leaves_no_kernel_to_compile(tmp_path):
    env, kernels = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, (tmp_path / "cache").rglob
    subprocess.run(here(json.loads(instructions("RUN")[-1])), env=env, check=True)
    compiled = set(kernels("*.nbc"))
    shutil.copy(max((ROOT / "tests" / "operations" / "fixtures").glob("*.sqlite")), tmp_path / "daycast.db")
    for command in ("fit * --as-of 2019-11-15", "advance * --through 2019-11-30"):
        subprocess.run(here(["daycast", *command.split()]), env=env, cwd=tmp_path, check=True)
    assert set(kernels("*.nbc")) == compiled != set()
