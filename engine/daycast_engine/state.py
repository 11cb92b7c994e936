"""What is stored between days, and its bytes.

The format is little-endian: the marker, int64 (format, day, targets, checkpoints, states), the targets' periods
and the checkpoints' days as int64, then as float64 the targets' means and variances and each checkpoint's mean
and covariance, and last the SHA-256 of all that.

A pool has no checkpoints of its own. Its format is 2, and before the checksum come its members' states, each as an
int64 length and that many bytes.

The checkpoints of a wide model are `kalman.Rooted`. Its format is 3, in which a checkpoint's mean is followed by the
number of entries of its root, and then by their rows, columns and values, all as float64.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daycast_engine import kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.window import Checkpoint

FORMAT, POOL_FORMAT, WIDE_FORMAT = 1, 2, 3
_MARKER = b"DAYCAST\0"
_WORD = 8
_DIGEST = hashlib.sha256().digest_size


class StateError(ValueError):
    """Stored state that is damaged or of an unknown format. It can be rebuilt from the releases."""


class DayState(NamedTuple):
    """All that the next day needs. Its size does not depend on the length of history."""

    day: int
    targets: Ints  # (targets,): the periods in view
    mean: Floats  # (targets,), in the engine's units
    variance: Floats  # (targets,)
    checkpoints: tuple[Checkpoint, ...]
    covariance: Floats | None = None  # (targets, targets), where a measure asks for it; it is not stored
    members: tuple["DayState", ...] = ()  # of a pool

    def to_bytes(self) -> bytes:
        """The stored form."""
        size = len(self.checkpoints[0].state.mean) if self.checkpoints else 0
        wide = any(isinstance(point.state, kalman.Rooted) for point in self.checkpoints)
        version = POOL_FORMAT if self.members else WIDE_FORMAT if wide else FORMAT
        head = [version, self.day, len(self.targets), len(self.checkpoints), size]
        integers = np.array([*head, *self.targets, *(point.day for point in self.checkpoints)], dtype="<i8")
        arrays = [self.mean, self.variance, *(part for point in self.checkpoints for part in _parts(point, wide=wide))]
        body = _MARKER + integers.tobytes() + b"".join(array.astype("<f8").tobytes() for array in arrays)
        for own in map(DayState.to_bytes, self.members):
            body += len(own).to_bytes(_WORD, "little") + own
        return body + hashlib.sha256(body).digest()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "DayState":
        """The state that `to_bytes` wrote."""
        body = stored[:-_DIGEST]
        if not body.startswith(_MARKER) or hashlib.sha256(body).digest() != stored[-_DIGEST:]:
            raise StateError("the stored state is damaged: its checksum does not match")
        integers, floats = (np.frombuffer(body, kind, offset=len(_MARKER)) for kind in ("<i8", "<f8"))
        version, day, targets, count, size = integers[:5].tolist()
        if version not in (FORMAT, POOL_FORMAT, WIDE_FORMAT):
            raise StateError(f"the stored state has format {version}, and this release reads up to {WIDE_FORMAT}")
        periods, days = np.split(integers[5 : 5 + targets + count].astype(np.int64), [targets])
        first = 5 + targets + count
        end = first + 2 * targets
        mean, variance = floats[first:end].astype(np.float64).reshape(2, targets)
        checkpoints = []
        for at in days.tolist():
            state, used = (_read_rooted if version == WIDE_FORMAT else _read_dense)(floats[end:], size)
            checkpoints.append(Checkpoint(at, state))
            end += used
        members = []
        while end < len(integers):
            start, length = len(_MARKER) + _WORD * (end + 1), int(integers[end])
            members.append(cls.from_bytes(body[start : start + length]))
            end += 1 + length // _WORD
        return cls(day, periods, mean, variance, tuple(checkpoints), members=tuple(members))


def _parts(point: Checkpoint, *, wide: bool) -> Sequence[Floats | Ints]:
    if not wide:
        return point.state
    mean, row, column, value = kalman.Rooted.like(point.state)
    return mean, np.array([len(value)]), row, column, value


def _read_dense(floats: Floats, size: int) -> tuple[kalman.State, int]:
    """The state that `floats` begin with, and how many of them it takes."""
    block = floats[: (size + 1) * size].astype(np.float64).reshape(size + 1, size)
    return kalman.State(block[0], block[1:]), block.size


def _read_rooted(floats: Floats, size: int) -> tuple[kalman.Rooted, int]:
    end = size + 1 + 3 * int(floats[size])
    row, column, value = floats[size + 1 : end].astype(np.float64).reshape(3, -1)
    return kalman.Rooted(floats[:size].astype(np.float64), row.astype(np.int64), column.astype(np.int64), value), end
