"""How results show themselves, and the worked notebook."""

import ast
import json
import pickle
import shutil
import sys
from pathlib import Path

import pytest

from daycast.notebook import DaycastError, backtest, fit, read_vintages
from tests.economy import FITTED, MODELS
from tests.engine.simulated_accounts import BRIDGE, COMPONENTS, POOL, accounts

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
MARKUP = r"<img src=x> $\nothing$"


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


def answers(fitted, series="SIM_JOBS"):
    return [
        fitted.nowcast("2020-01-20"),
        fitted.path("2020-01-01", "2020-01-20", target="2019Q4"),
        fitted.news("2020-01-01", "2020-01-20"),
        fitted.index(),
        fitted.coefficients,
        fitted.scenario({"series": series, "percent_change": 1}),
    ]


def test_they_are_still_plain_lists_and_dictionaries(fitted):
    for result in answers(fitted):
        plain, rows = (dict(result), result["news"]) if isinstance(result, dict) else (list(result),) * 2
        assert result == plain and repr(result) == repr(plain)
        assert json.dumps(result, default=str) == json.dumps(plain, default=str)
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
        assert len(table := result.to_frame()) == len(rows) and set(table) <= set(rows[0])


def test_a_summary_holds_the_figures(fitted):
    nowcast, path, news, *_ = answers(fitted)
    row = nowcast[0]
    figures = f"2019Q4 {row['mean']:.2f} {row['variance'] ** 0.5:.2f} {row['lower']:.2f} to {row['upper']:.2f}"
    assert figures in " ".join(nowcast.summary().split())
    assert path.summary().endswith(f"{path[-1]['mean'] - path[0]['mean']:+.2f}")
    headers, *_, totals = (line.split()[2:] for line in news.summary().splitlines()[2:])
    summed = news.to_frame().groupby("target").impact.sum()
    assert dict(zip(headers, map(float, totals), strict=True)) == pytest.approx(summed.to_dict(), abs=5e-4)


def test_a_result_without_rows_keeps_its_columns(fitted):
    none = fitted.news(FITTED)
    assert none.to_frame().impact.sum() == 0 and "Nothing moved" in none.summary()
    assert "not in view" in fitted.nowcast(target="2031Q1").summary()


@pytest.mark.slow
def test_users_text_stays_text_in_jupyter_and_in_plots(frame, pyplot):
    data = read_vintages(frame.replace("SIM_JOBS", MARKUP))
    model = MODELS["bridge"] | {"title": MARKUP, "indicators": [MARKUP, "SIM_OUTPUT"]}
    fitted, scored = fit(model, data, FITTED), backtest(model, data, "2019Q1")
    for result in (*answers(fitted, MARKUP), scored, scored.scores):
        assert "&lt;img" in result._repr_html_() and "<img" not in result._repr_html_()
        result.plot().figure.canvas.draw()  # which fails if the dollars are read as mathematics
    assert fitted._repr_html_() == fitted.coefficients._repr_html_()

    news, axes = fitted.news("2020-01-01", "2020-01-20"), pyplot.subplots()[1]
    assert news.plot(axes) is axes and "2019Q4" in axes.get_title("left")
    assert axes.patches[-1].get_width() == pytest.approx(sum(r["impact"] for r in news if r["target"] == "2019Q4"))
    for call, cause in ((fitted.news(FITTED).plot, "no rows"), (lambda: news.plot("bars"), "expected the axes")):
        with pytest.raises(DaycastError, match=cause):
            call()


@pytest.mark.slow
def test_contributions_and_members_show_themselves_and_add_up(fitted, pyplot):
    parts = COMPONENTS | {"components": [own | {"title": MARKUP} for own in COMPONENTS["components"]]}
    pool = fit(POOL | {"members": [{"name": "parts", **parts}, {"name": "whole", **BRIDGE}]}, accounts(), "2019-01-01")
    span = ("2019-01-05", "2019-01-20")
    day, days, news = pool.contributions(span[1]), pool.contributions(*span), pool.contribution_news(*span)
    before, now = (pool.nowcast(own)[0]["mean"] for own in ("2019-01-04", span[1]))
    assert day.to_frame().contribution.sum() == pytest.approx(now, abs=1e-9)
    assert day.summary().endswith(f"{now:+.2f}") and news.summary().endswith(f"{now - before:+.3f}")
    assert days.plot().lines[0].get_ydata()[-1] == pytest.approx(now, abs=1e-9)
    for result in (day, days, news, pool.members(span[1])):
        assert "<img" not in result._repr_html_() and list(result.to_frame()) == list(result[0])
        result.plot().figure.canvas.draw()
    assert "not in view" in pool.contributions(target="2031Q1").summary()
    assert "Nothing moved" in pool.contribution_news("2019-01-01").summary()
    for call, cause in [
        (fitted.contributions, "has no contributions"),
        (fitted.members, "not a pool"),
        (lambda: pool.contributions(target=2019), "a year's average"),
        (lambda: pool.members(target="2031Q1"), "no estimate of 2031Q1"),
    ]:
        with pytest.raises(DaycastError, match=cause):
            call()


def test_a_missing_extra_is_named(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    nowcast = fitted.nowcast()
    assert "2020Q1" in nowcast.summary()
    for call, extra in ((nowcast.to_frame, "pandas"), (nowcast.plot, "plot")):
        with pytest.raises(DaycastError, match=rf"daycast\[{extra}\]"):
            call()


@pytest.mark.slow
@pytest.mark.guard
def test_the_worked_notebook_runs(tmp_path, monkeypatch, pyplot):
    """Each cell is run and its last value shown, as Jupyter would."""
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True))
    names, shown = {}, []
    for cell in json.loads(Path("nowcasting.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            value = eval(ast.unparse(last), names)
            shown.append(getattr(value, "_repr_html_", value.__repr__)())
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    assert len(pyplot.get_fignums()) >= 4
    assert all(
        words in "".join(shown)
        for words in ("chance of a fall", "all news", "scenario", "RMSE", "contribution", "weight")
    )
