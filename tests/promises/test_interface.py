"""The release's commands, flags, TOML keys and `daycast.notebook` are all still there."""

import json
import pickle
import re

import pytest

from tests.promises.comparison import FITTED_TOLERANCE, assert_still_given
from tests.promises.history import EVERY_KEY
from tests.promises.installation import HERE, TODAY
from tests.promises.vintages import write_vintages

pytestmark = [pytest.mark.slow, pytest.mark.guard]


def section(text, title):
    """The first column of a section of `--help`."""
    body = text.partition(f"\n{title}:\n")[2].partition("\n\n")[0]
    return re.findall(r"^  (\S.*?)(?:  |$)", body, re.MULTILINE)


def test_every_command_takes_every_flag(released, present):
    """The parser refuses a flag that it does not know before it heeds `--help`, so no command is carried out."""
    commands = section(released.run("--help").stdout, "Commands")
    assert {"init", "restore"} < set(commands)
    assert present.run("--version").stdout.startswith("daycast ")
    for command in commands:
        old, words = released.run(command, "--help").stdout, []
        for option in section(old, "Options"):
            flags = re.findall(r"--[\w-]+", option)
            words += flags if option.endswith(flags[-1]) else [f"{flag}=1" for flag in flags]
        assert words[-1] == "--help"
        new = present.run(command, *words).stdout
        assert new.count("required]") <= old.count("required]"), command
        assert len(section(new, "Arguments")) >= len(section(old, "Arguments")), command
    assert present.run("fit", "--no-such-flag", "--help", check=False).returncode == 2


def test_every_toml_key_means_what_it_meant(released, present, tmp_path):
    """The release's preset files count too, since users were told to copy and change them."""
    presets = released.tree / "app/daycast/presets"

    def declared(daycast, name):
        daycast = daycast.on(f"sqlite:///{tmp_path / name}")
        for path in (presets / "demo.toml", presets / "ch", presets / "us", EVERY_KEY):
            daycast.run("init", "--preset", path)
        with daycast.serving() as client:
            lists = {route: client.get(f"/v1/{route}").json() for route in ("models", "series", "sources")}
            return lists | {own["id"]: client.get(f"/v1/models/{own['id']}").json() for own in lists["models"]["items"]}

    assert_still_given(declared(released, "old.db"), declared(present, "new.db"))


def test_the_presets_still_declare_their_models(released, present, tmp_path):
    def families(daycast, name):
        daycast = daycast.on(f"sqlite:///{tmp_path / name}")
        for preset in ("us", "ch"):
            daycast.run("init", "--preset", preset)
        with daycast.serving() as client:
            return {own["id"]: [own["family"], own["nowcasts"]] for own in client.get("/v1/models").json()["items"]}

    assert_still_given(families(released, "old.db"), families(present, "new.db"))


def test_the_notebook_accepts_every_call(released, present):
    def names(parameters, trait):
        return [own["name"] for own in parameters if own[trait]]

    program = HERE / "programs" / "notebook_signatures.py"
    old, new = (json.loads(daycast.python(program).stdout) for daycast in (released, present))
    assert {"fit", "Fitted.nowcast"} < old.keys() <= new.keys()
    for call, parameters in old.items():
        before, now = names(parameters, "by_position"), names(new[call], "by_position")
        assert now[: len(before)] == before, call
        assert set(names(parameters, "by_name")) <= set(names(new[call], "by_name")), call
        assert set(names(new[call], "required")) <= set(names(parameters, "required")), call


def test_the_notebook_gives_the_same_results(released, present, real_data, tmp_path):
    vintages = write_vintages(real_data, TODAY, tmp_path / "vintages.csv")

    def results(daycast):
        daycast.python(HERE / "programs" / "notebook_user.py", vintages, out := daycast.folder / "results.pickle")
        return pickle.loads(out.read_bytes())

    old = results(released)
    assert all(old["refused"].values())
    assert_still_given(old, results(present), FITTED_TOLERANCE)
