"""Files as people have them, recognised by content, and the long file that `daycast export` writes."""

from daycast.sources.files.export import write_long
from daycast.sources.files.limits import MAX_BYTES
from daycast.sources.files.notes import grouped_notes
from daycast.sources.files.options import DeclaredSeries, OptionSpelling, ReadOptions, as_flag, as_query_parameter
from daycast.sources.files.reader import read_file, read_paths
from daycast.sources.files.reading import Description, Reading, Transform
from daycast.sources.files.weeks import closing_days

__all__ = [
    "MAX_BYTES",
    "DeclaredSeries",
    "Description",
    "OptionSpelling",
    "ReadOptions",
    "Reading",
    "Transform",
    "as_flag",
    "as_query_parameter",
    "closing_days",
    "grouped_notes",
    "read_file",
    "read_paths",
    "write_long",
]
