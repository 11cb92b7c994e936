"""A backtest's scores as text, for the command and the notebook alike."""

from collections.abc import Iterator, Sequence

from daycast.backtest.scoring import ScoreLine

SCORE_HEADERS = ("days before", "forecaster", "targets", "RMSE", "MAE", "bias", "CRPS", "in 90%", "DM", "p")


def shown(number: float | None, form: str = ".2f") -> str:
    """A score, or nothing where there is none. A zero that rounding made has no sign."""
    return "" if number is None else format(number, f"z{form}")


def score_rows(model: str, lines: Sequence[ScoreLine]) -> Iterator[tuple[str, ...]]:
    """A row for each line. Under a forecaster that lacks some targets comes the model's RMSE on those that it has."""
    every = {line.horizon_days: line.targets for line in lines if line.forecaster == model}
    for line in lines:
        others = (
            *map(shown, (line.mae, line.bias, line.crps)),
            shown(line.coverage, ".0%"),
            shown(line.dm_statistic),
            shown(line.dm_p_value, ".3f"),
        )
        horizon = str(line.horizon_days) if line.forecaster == model else ""
        yield horizon, line.forecaster, str(line.targets), shown(line.rmse), *others
        if line.targets < every[line.horizon_days]:
            yield "", f"{model} on those", str(line.targets), shown(line.model_rmse), *[""] * len(others)
