"""Files as people have them, recognised by content, and the long file that `daycast export` writes."""

from daycast.sources.files.export import write_long
from daycast.sources.files.limits import MAX_BYTES
from daycast.sources.files.model import Description, Known, Reading, ReadOptions
from daycast.sources.files.reader import read_file, read_paths

__all__ = [
    "MAX_BYTES",
    "Description",
    "Known",
    "ReadOptions",
    "Reading",
    "read_file",
    "read_paths",
    "write_long",
]
