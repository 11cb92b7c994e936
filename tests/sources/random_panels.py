"""Random panels, written in each layout. The property test reads them back, and the fuzzer damages them."""

import csv
import io
from datetime import date, timedelta

from tests.sources.helpers import workbook

MONTH_NAMES = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    " ".join(f"M{month:02}" for month in range(1, 13)),
]
RELEASED_ON = date(2024, 1, 15)


class Panel:
    """Two or three years of a few series. `vintages` maps each release day to {(series, year, part): value}."""

    def __init__(self, chance):
        self.chance, self.per_year = chance, chance.choice((4, 12))
        self.series = [f"S{n}X" for n in chance.sample(range(100), chance.randint(2, 4))]
        first = chance.randint(1990, 2015)
        self.years = range(first, first + chance.randint(2, 3))
        self.periods = [(year, part) for year in self.years for part in range(1, self.per_year + 1)]
        self.parts = chance.choice(MONTH_NAMES).split() if self.per_year == 12 else ["Q1", "Q2", "Q3", "Q4"]
        self.style, self.missing = chance.randrange(3), chance.choice(("", "..", ":", "#N/A", "(NA)"))
        # Whole numbers near 2000 and 40000 look like years and Excel's dates.
        low, high, digits = chance.choice(
            ((-5, 5, 2), (50, 150, 1), (1990, 2030, 0), (30000, 45000, 0), (1900, 2100, 2))
        )
        self.values = {
            (series, *period): round(chance.uniform(low, high), digits)
            for series in self.series
            for at, period in enumerate(self.periods)
            if at < 3 or chance.random() < 0.9
        }
        self.vintages, held = {}, {}
        for last in self.periods[-3:]:
            new = {key: value for key, value in self.values.items() if key[1:] <= last and key not in held}
            held = {**{key: round(value + (chance.random() < 0.2), 2) for key, value in held.items()}, **new}
            self.vintages[self.end(*last) + timedelta(chance.randint(13, 25))] = held

    def end(self, year, part):
        month = part * 12 // self.per_year
        return date(year + month // 12, month % 12 + 1, 1) - timedelta(1)

    def period(self, year, part):
        if self.per_year == 4:
            return (f"{year}Q{part}", f"{year}-T{part}", f"Q{part} {year}")[self.style]
        return (f"{year}-{part:02}", f"{year}M{part:02}", f"{MONTH_NAMES[0].split()[part - 1]} {year}")[self.style]

    def day(self, day):
        return (day.isoformat(), f"{day:%d.%m.%Y}", f"{day.day} {MONTH_NAMES[0].split()[day.month - 1]} {day.year}")[
            self.style
        ]

    def cell(self, series, period, day=None):
        return (self.vintages[day] if day else self.values).get((series, *period), self.missing)

    def expected(self, dated):
        """As `helpers.changes` gives it."""
        found, before = {}, {}
        for day, held in (self.vintages if dated else {RELEASED_ON: self.values}).items():
            found |= {(key[0], str(self.end(*key[1:])), str(day)): v for key, v in held.items() if before.get(key) != v}
            before = held
        return found

    def file(self, rows):
        """The rows as a workbook or as text, perhaps with a title and a footnote."""
        if self.chance.random() < 0.5:
            rows = [["A simulated table"], [], *rows, [], ["Source: a random generator"]]
        if (separator := self.chance.choice(",,;;\t\tx")) == "x":
            return workbook(Data=rows)
        mark, out = "," if separator == ";" else ".", io.StringIO()
        texts = [
            [repr(c).removesuffix(".0").replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows
        ]
        csv.writer(out, delimiter=separator).writerows(texts)
        return out.getvalue().encode(self.chance.choice(("utf-8", "utf-8-sig", "utf-16")))


def periods_across(p):
    return [["Code", "Name", *(p.period(*t) for t in p.periods)]] + [
        [s, f"Series {s}", *(p.cell(s, t) for t in p.periods)] for s in p.series
    ]


def years_over_parts(p):
    top = [
        ["", *(year if part == 1 else "" for year, part in p.periods)],
        ["", *(p.parts[t[1] - 1] for t in p.periods)],
    ]
    return top + [[s, *(p.cell(s, t) for t in p.periods)] for s in p.series]


def years_by_parts(p):
    return [["Series ID", "Year", *p.parts]] + [
        [s, year, *(p.cell(s, (year, n + 1)) for n in range(p.per_year))] for s in p.series for year in p.years
    ]


def period_in_two_columns(p):
    return [["", "", *p.series]] + [
        [t[0] if t[1] == 1 or p.style else "", p.parts[t[1] - 1], *(p.cell(s, t) for s in p.series)] for t in p.periods
    ]


def list_with_year_and_period(p):
    return [["series_id", "year", "period", "value", "footnotes"]] + [
        [s, t[0], p.parts[t[1] - 1], p.cell(s, t), p.chance.choice(("", "P"))] for s in p.series for t in p.periods
    ]


def metadata_above(p):
    top = [
        ["Title", *(f"Series {s}" for s in p.series)],
        ["Series ID", *p.series],
        ["No. Obs", *(24 for _ in p.series)],
    ]
    top.append(["Last update", *(f"2023-05-{n + 10}" for n in range(len(p.series)))])
    return top + [[p.period(*t), *(p.cell(s, t) for s in p.series)] for t in p.periods]


def dates_for_each_series(p):
    own = [[(p.period(*t), p.cell(s, t)) for t in p.periods if (s, *t) in p.values] for s in p.series]
    rows = [[c for pairs in own for c in (pairs[n] if n < len(pairs) else ("", ""))] for n in range(max(map(len, own)))]
    return [[cell for s in p.series for cell in ("Date", s)], *rows]


def vintages_in_headings(p):
    pairs = [(s, day) for s in p.series for day in p.vintages]
    return [["date", *(f"{s} {p.day(day)}" for s, day in pairs)]] + [
        [p.period(*t), *(p.cell(s, t, day) for s, day in pairs)] for t in p.periods
    ]


def vintages_across_with_keys(p):
    return [["Code", "Period", *map(p.day, p.vintages)]] + [
        [s, p.period(*t), *(p.cell(s, t, day) for day in p.vintages)] for s in p.series for t in p.periods
    ]


def vintages_down(p):
    return [["Code", "Vintage", *(p.period(*t) for t in p.periods)]] + [
        [s, p.day(day), *(p.cell(s, t, day) for t in p.periods)] for s in p.series for day in p.vintages
    ]


def vintages_beside_series(p):
    return [["pub_date", "time", *p.series]] + [
        [p.day(day), p.period(*t), *(p.cell(s, t, day) for s in p.series)] for day in p.vintages for t in p.periods
    ]


def vintages_in_a_list(p):
    rows = [[p.period(*key[1:]), p.day(day), v, key[0]] for day, held in p.vintages.items() for key, v in held.items()]
    return [["time", "Release", "value", "id"], *p.chance.sample(rows, len(rows))]


LAYOUTS = [
    *(periods_across, years_over_parts, years_by_parts, period_in_two_columns, list_with_year_and_period),
    *(metadata_above, dates_for_each_series, vintages_in_headings, vintages_across_with_keys, vintages_down),
    *(vintages_beside_series, vintages_in_a_list),
]
