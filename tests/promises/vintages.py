"""The real vintages as they stood on a day, as one file to import."""

import csv

_FIRST_PERIOD = "2000-01-01"  # twenty years are enough for every preset, and sixty take minutes to fit
_STILL_CURRENT = "9999-12-31"


def write_vintages(data, day, path):
    with path.open("w", newline="") as out:
        writer = csv.writer(out)
        writer.writerow(["series_id", "date", "realtime_start", "realtime_end", "value"])
        for source in sorted([*data.glob("us/*.csv"), *data.glob("ch/*.csv")]):
            with source.open() as file:
                for series, period, start, end, value in list(csv.reader(file))[1:]:
                    if period >= _FIRST_PERIOD and start <= str(day):
                        writer.writerow([series, period, start, end if end < str(day) else _STILL_CURRENT, value])
    return path
