"""What the readers of one file share: options, limits, notes, and the naming of series."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePosixPath

from daycast.errors import InvalidInputError
from daycast.sources.files.file_names import NamedDay, without_date
from daycast.sources.files.limits import Budget
from daycast.sources.files.notes import listed
from daycast.sources.files.options import ReadOptions

_MOST_NOTES = 100_000
_ODD_SPACE = re.compile(r"(?<=\S) ?[\xa0\u2000-\u200a\u202f]+ ?(?=\S)")


def folded(name: str) -> str:
    """A name without the differences of case and Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold()


def unordered_codes(name: str) -> str:
    """A name made of codes joined by dots, in a form that ignores their order: `CH.GDP` equals `GDP.CH`."""
    return ".".join(sorted(folded(name).split(".")))


@dataclass
class FileContext:
    """The reading of one file or zip member. `alone` is false for one of several files read together.

    named_day: the vintage that the names of those files give this one.
    updated_on: the day on which the file says that it was last updated.
    tables: how many of its sheets hold a table.
    """

    name: str
    options: ReadOptions
    alone: bool = True
    budget: Budget = field(default_factory=Budget)
    notes: dict[str, None] = field(default_factory=dict)
    named_day: NamedDay | None = None
    updated_on: date | None = None
    tables: int = 1

    @property
    def path(self) -> PurePosixPath:
        """The file's name without its folders."""
        return PurePosixPath(re.split(r"[\\/]", self.name)[-1])

    def note(self, text: str) -> None:
        """Record something inferred, assumed or skipped, once."""
        self.notes[text if len(self.notes) < _MOST_NOTES else "further notes are left out"] = None

    def series_ids(self, names: list[str], *, named: bool = True, any_order: bool = False) -> dict[int, str]:
        """Which of a table's series to read, and under what ids: position in `names` → id.

        The options `select` and `series` pick among the names, and `series` renames a file's only series. A name
        that differs from a declared id only in letter case takes the declared spelling.

        Without `named`, the one name is a mere heading such as `value`, so the id must come from the options or
        the file's name. With `any_order`, names are codes joined by dots, whose order may change between downloads.
        """
        options, option = self.options, self.options.spell_option
        key = unordered_codes if any_order else folded
        declared = {folded(series): series for series in options.known}

        def spelt(name: str) -> str:
            name = _ODD_SPACE.sub(" ", name)
            return name if name in options.known else declared.get(folded(name), unicodedata.normalize("NFC", name))

        stem = without_date(self.path.stem) if self.named_day else self.path.stem

        if options.select:
            wanted = {key(name): series for series, name in options.select.items()}
            if not named and key(self.path.stem) in wanted:
                return {0: wanted[key(self.path.stem)]}
            ids = {at: wanted[key(name)] for at, name in enumerate(names) if key(name) in wanted}
            if not ids:
                self.note(f"none of its series was asked for: it holds {listed(names)}")
        elif options.series and len(names) == 1 and (self.alone or not named):
            ids = {0: spelt(options.series)}
        elif options.series:
            ids = {at: spelt(options.series) for at, name in enumerate(names) if key(name) == key(options.series)}
            if not ids:
                self.note(f"no series is called {options.series}: it holds {listed(names)}")
        elif named:
            ids = {at: spelt(name) for at, name in enumerate(names)}
        elif self.path.suffix and stem:
            ids = {0: spelt(stem)}
            self.note(f"the series is called {ids[0]} after the file; {option('series')} gives it another id")
        else:
            raise InvalidInputError(f"the table does not name its series: give the id with {option('series')}")
        return self._distinct(ids, names)

    @staticmethod
    def _distinct(ids: dict[int, str], names: list[str]) -> dict[int, str]:
        first: dict[str, int] = {}
        for at, series in ids.items():
            if first.setdefault(series, at) != at:
                raise InvalidInputError(
                    f"{names[first[series]]!r} and {names[at]!r} both name the series {series}: rename one"
                )
        return ids
