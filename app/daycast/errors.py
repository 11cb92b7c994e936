"""Errors whose message is written for the user. The command line prints it; the API sends it as a problem."""

from collections.abc import Iterable
from difflib import get_close_matches


class DaycastError(Exception):
    """A failure with a known cause, which the message names."""


class InvalidInputError(DaycastError):
    """A file, setting, argument or request that cannot be accepted (HTTP 422)."""


class TooLargeError(InvalidInputError):
    """Input beyond a stated limit (HTTP 413)."""


class NotFoundError(DaycastError):
    """A model, series or release that does not exist (HTTP 404)."""


class NotReadyError(DaycastError):
    """Something that needs an earlier step, such as a fit. The message names the step (HTTP 409)."""


class UnavailableError(DaycastError):
    """The database or a source cannot be reached now; trying again may work (HTTP 503)."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of `choices` as a question to append to a message, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[near[0]]!r}?)" if near else ""
