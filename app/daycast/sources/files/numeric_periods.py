"""Periods written as numbers, whose meaning only the whole column shows: 2020.25, 2020.03 and 20201."""

import re
from collections.abc import Iterator

_DECIMAL = re.compile(r"([0-9]{4})(?:[.,]([0-9]+))?")


def _readings(digits: list[str]) -> Iterator[list[str]]:
    """Each way to read all the digits after the point, as quarters or months."""
    shares = [float(f"0.{own}") for own in digits]
    if set(shares) <= {0, 0.5}:
        return  # half-years
    for letter, count, offset in (("Q", 4, 0), ("M", 12, 0), ("M", 12, 0.5)):
        places = [share * count - offset for share in shares]
        if all(abs(place - round(place)) < 0.045 and round(place) < count for place in places):
            yield [f"{letter}{round(place) + 1}" for place in places]
            break
    if set(digits) <= set("1234"):
        yield [f"Q{own}" for own in digits]
    elif all(re.fullmatch(r"0[1-9]|1[0-2]?", own) for own in digits):
        yield [f"M{own:0<2}" for own in digits]  # a spreadsheet writes October as 2020.1
    elif "10" in digits and all(re.fullmatch(r"[1-9]|1[0-2]", own) for own in digits):
        yield [f"M{own}" for own in digits]


def decimal_years(texts: list[str]) -> list[str] | None:
    """The periods of a column such as 2020, 2020.25 or 2020.01, 2020.02. None unless just one reading fits all."""
    matches = [match for text in texts if (match := _DECIMAL.fullmatch(text))]
    readings = list(_readings([match[2] or "" for match in matches]))
    if len(matches) < max(len(texts), 2) or len(readings) != 1:
        return None
    return [match[1] + part for match, part in zip(matches, readings[0], strict=True)]


def numbered_quarters(texts: list[str]) -> list[str] | None:
    """The quarters of a column such as 20194, 20201, if it is an unbroken run of them."""
    if len(texts) < 2 or not all(re.fullmatch(r"(19|20)[0-9]{2}[1-4]", text) for text in texts):
        return None
    counts = {4 * int(text[:4]) + int(text[4]) for text in texts}
    return [f"{text[:4]}Q{text[4]}" for text in texts] if max(counts) - min(counts) < len(counts) else None
