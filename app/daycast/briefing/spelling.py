"""Numbers, days and periods as a briefing writes them, in English whatever the machine's locale."""

from datetime import date

from daycast_engine import calendar, units

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_PERCENT = units.percent().label


def number(value: float, digits: int = 2, *, signed: bool = False) -> str:
    """With a true minus sign. What rounds to zero has no sign."""
    text = f"{abs(value):,.{digits}f}"
    if not round(value, digits):
        return text
    return f"−{text}" if value < 0 else f"+{text}" if signed else text


def reading(value: float, unit: str | None) -> str:
    """A series' value as the model reads it: `0.84%`, `+0.30` for a change, `17.6` for a level."""
    if unit and unit.startswith(_PERCENT):
        return f"{number(value, 1 if abs(value) >= 10 else 2)}%"
    digits = 0 if abs(value) >= 1000 else 1 if abs(value) >= 10 else 2
    return number(value, digits, signed=is_change(unit))


def is_change(unit: str | None) -> bool:
    """Whether a value in this unit is a difference from an earlier one."""
    return (unit or "").startswith(units.CHANGE.label)


def qualifier(unit: str | None) -> str:
    """What a unit's label says beyond `percent` or `change`, such as `annualised` or `of the aggregate`."""
    return (unit or "").partition(", ")[2] or (unit or "").partition(f"{_PERCENT} ")[2]


def day(when: date, *, short: bool = False) -> str:
    """`27 April`, or `27 Apr`."""
    return f"{when.day}\xa0{MONTHS[when.month - 1][: 3 if short else None]}"


def period(label: str, *, short: bool = False, year: bool = True) -> str:
    """`2022 Q1`, `March 2022`, `2022`, or the closing day of a week. `year` is for a month's."""
    frequency, end = calendar.read_period(label)
    last = calendar.to_date(end)
    if frequency == "monthly":
        return MONTHS[last.month - 1][: 3 if short else None] + (f" {last.year}" if year else "")
    return day(last, short=short) if frequency == "daily" else label.replace("Q", "\xa0Q")


def clipped(text: str, most: int) -> str:
    """A user's words, cut to the room that two pages have for them."""
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"
