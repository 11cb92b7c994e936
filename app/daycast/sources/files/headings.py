"""What the heading of a column, or the label of a row of headings, says about its cells.

Every pattern is matched against the whole of a heading, in the form that `plain` gives.
"""

import re
from functools import lru_cache

from daycast.sources.files.spelling import Cell, text_of, unaccented

PERIOD_HEADINGS = (
    *("timeperiod", "periodstartdate", "observationdate", "sasdate", "referenceperiod", "period", "date"),
    *("datum", "periode", "weekending", "time", "day", "week", "month", "quarter", "year"),
    *("monat", "quartal", "jahr"),
)
VALUE_HEADINGS = ("value", "obsvalue", "values", "wert", "valeur")
START_HEADINGS = (
    *("realtimestart", "realtimestartdate", "releasedon", "releasedate", "releaseday", "vintagedate", "vintage"),
)
SERIES_HEADINGS = ("seriesid", "series", "seriescode", "variable", "indicator", "ticker", "mnemonic")

YEAR = re.compile(r"years?|yr|jahre?|annees?|ano|anno|jaar|ar")
MONTH = re.compile(r"months?|mon|mth|monate?|mois|mes|mese|maand")
QUARTER = re.compile(r"quarters?|qtr|quartale?|trimestre|kwartaal|kvartal")
WEEK = re.compile(r"(iso|year|calendar|kalender)?(weeks?|woche)(no|number)?|kw|semaine|semana|settimana|yyyyww")
DAY = re.compile(r"day|tag|jour|dia|giorno")
PERIOD = re.compile(
    "|".join([*PERIOD_HEADINGS, YEAR.pattern, MONTH.pattern, QUARTER.pattern, WEEK.pattern])
    + r"|dates|periods|perioden|periodo|refdate|zeit|zeitraum|tid|fecha|monthyear|yearmonth|yyyymm"
)
VALUE = re.compile("|".join(VALUE_HEADINGS) + r"|v4[0-9]+|indhold")
VINTAGE = re.compile(
    r"(?!next|relat).*(vintage|releas|publi[cs]|edition|veroffentl|millesime).*"
    r"|realtimestart(date)?|pub(date|day)|asof(date)?|edi|revision(date)?|ausgabe|estimate"
)
ID = re.compile(r"series(id|code|key)|timeseriescode|cdid|idbank|vector|mnemonic|ticker|uniqueidentifier|key")
CODE = re.compile(ID.pattern + r"|id|(country|geo|region|area|item|indicator|variable)id|.*code|.*fips|iso[23]?c?")
DIMENSION = re.compile(
    r"country|geo|location|region|state|canton|area|land|pays|sector|industry|product|item|name|symbol"
)
TITLE = re.compile(r"title|titel|desc|(series)?(description|name)|libelle|label|nameoftimeseries")
UNIT = re.compile(r"units?|einheit|unite|uom|unit(of)?measure|valueunit")
FREQUENCY = re.compile(r"freq|frq|frequency|frequenz|frequence|periodicite")
LINE = re.compile(r"line(no|number)?|zeile|row|no|nr|unnamed|position")
FLAG = re.compile(
    r".*(flags?|flagcodes|status|footnotes?|footnotecodes|notes|comments?)|note|remarks?|codes|obsconf|valueq"
    r"|datamarking|bemerkung(en)?"
)
DETAIL = re.compile(
    r".*(update[ds]?|updat.*date|miseajour|modified).*|stand(vom)?|nextrelease|(series)?(start|end)(date)?|t1|tn|dtlm"
    r"|noobs|collectionmonth|(data|series)type|source.*|quelle|currency|dimension|preunit|(unit)?mult(iplier)?|scale"
    r"|decimals|dezimalstellen|base(per|period|year)|basisjahr|referenceperiodcode|powercode.*|scalar.*|uomid"
    r"|dataflow|structure(id|name)|estimatesstartafter|terminated|(zeit|time)(code|label|format)"
    r"|[0-9](merkmal|variable)(code|label)"
)
"""What a publisher says about a series, which tells no two apart."""


def heading(cell: Cell) -> str:
    """A heading without case, spaces, punctuation or an SDMX label: `Series ID` gives `seriesid`."""
    return re.sub(r"[\W_]", "", text_of(cell).casefold().partition(": ")[0])


@lru_cache(maxsize=2**12)
def plain(cell: Cell) -> str:
    """`heading`, without accents."""
    return unaccented(heading(text_of(cell)[:200]))


def says(cell: Cell, *roles: re.Pattern[str]) -> bool:
    """Whether a heading names one of these roles."""
    return any(role.fullmatch(plain(cell)) for role in roles)
