"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from daycast.errors import InvalidInputError


@contextmanager
def whole_file(path: Path) -> Iterator[TextIO]:
    """A UTF-8 text file that takes the place of `path` only if the block ends without an error."""
    in_place = path.exists() and not path.is_file()  # a pipe or a device cannot be replaced
    final = path if in_place else path.resolve()
    draft = final if in_place else final.with_name(f".{final.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not in_place:
            draft.replace(final)
    except OSError as error:
        raise InvalidInputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not in_place:
            with suppress(OSError):
                draft.unlink()
