"""How far a model's stored days can be trusted. Its row has three dates:

    advanced_through   the last day that has estimates
    settled_through    the last day that needs no replay; later estimates are served until they are replaced
    touched_from       the earliest day of the releases that have arrived since the model was last taken up

Ingesting sets `touched_from`. Taking the model up for work moves `settled_through` back to the day before it, and
advancing brings `settled_through` forward again.
"""

from datetime import date, timedelta

from daycast.store.catalog import ModelRow


def current_through(model: ModelRow) -> date | None:
    """The last day whose estimates reflect every stored release and fit. None before the first advance."""
    if model.settled_through and model.touched_from:
        return min(model.settled_through, model.touched_from - timedelta(1))
    return model.settled_through


def is_pending(model: ModelRow) -> bool:
    """Whether some stored days wait to be replayed."""
    return current_through(model) != model.advanced_through


def is_behind(model: ModelRow, today: date) -> bool:
    """Whether a fitted model has days to compute or releases to take in."""
    return model.settled_through is None or model.settled_through < today or model.touched_from is not None


def unsettled_from(model: ModelRow, day: date) -> ModelRow:
    """The model with its days from `day` on marked for replay."""
    if model.settled_through and day <= model.settled_through:
        return model._replace(settled_through=day - timedelta(1))
    return model


def settled_up_to(model: ModelRow, day: date) -> ModelRow:
    """The model once its days up to `day` have been computed."""
    return model._replace(settled_through=day, advanced_through=max(day, model.advanced_through or day))
