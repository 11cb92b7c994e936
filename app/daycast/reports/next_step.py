"""The one thing that an operator should do next."""

from daycast.reports.operations import Status


def next_step(status: Status) -> str:
    """What is most pressing, as a sentence with its command."""
    if status.held:
        id = status.held[0].id
        return f"look at release {id}, and then `daycast confirm {id}`, `daycast retract {id}`, or send the right value"
    if not status.models:
        return "`daycast init --preset NAME` to declare a model"
    for model in status.models:
        if model.last_error and model.parameter_version:
            return f"mend the cause of {model.id}'s failure, and then `daycast advance {model.id}`"
    for source in status.sources:
        if source.state == "failing":
            return f"look at the source {source.id}: {source.error}"
    fitted, running = [model for model in status.models if model.parameter_version], status.scheduler.state == "running"
    if behind := [model.id for model in fitted if model.pending or model.days_behind != 0]:
        return "wait for the scheduler to catch up" if running else f"`daycast advance {' '.join(behind)}`"
    if not fitted:
        ready = min(status.models, key=lambda model: bool(model.waiting_for))
        return f"`daycast import PATH` if there are no data yet, and then `daycast fit {ready.id}`"
    if status.overdue:
        return f"bring in what is overdue, such as {status.overdue[0].id} for {status.overdue[0].next_period}"
    return f"nothing is waiting: `daycast show {fitted[0].id}` prints the nowcast"
