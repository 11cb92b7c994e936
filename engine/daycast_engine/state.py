"""What is stored between days, and its bytes.

The format is little-endian: the marker, int64 (format, day, targets, checkpoints, states), the targets' periods
and the checkpoints' days as int64, then as float64 the targets' means and variances and each checkpoint's mean
and covariance, and last the SHA-256 of all that.

A pool has no checkpoints of its own. Its format is 2, and before the checksum come its members' states, each as an
int64 length and that many bytes.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from daycast_engine import kalman
from daycast_engine.arrays import Floats, Ints
from daycast_engine.window import Checkpoint

FORMAT, POOL_FORMAT = 1, 2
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
        head = [POOL_FORMAT if self.members else FORMAT, self.day, len(self.targets), len(self.checkpoints), size]
        integers = np.array([*head, *self.targets, *(point.day for point in self.checkpoints)], dtype="<i8")
        arrays = [self.mean, self.variance, *(part for point in self.checkpoints for part in point.state)]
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
        if version not in (FORMAT, POOL_FORMAT):
            raise StateError(f"the stored state has format {version}, and this release reads up to {POOL_FORMAT}")
        periods, days = np.split(integers[5 : 5 + targets + count].astype(np.int64), [targets])
        first = 5 + targets + count
        end = first + 2 * targets + count * (size + 1) * size
        mean, variance, rest = np.split(floats[first:end].astype(np.float64), [targets, 2 * targets])
        checkpoints = tuple(
            Checkpoint(int(at), kalman.State(block[0], block[1:]))
            for at, block in zip(days, rest.reshape(count, size + 1, size), strict=True)
        )
        members = []
        while end < len(integers):
            start, length = len(_MARKER) + _WORD * (end + 1), int(integers[end])
            members.append(cls.from_bytes(body[start : start + length]))
            end += 1 + length // _WORD
        return cls(day, periods, mean, variance, checkpoints, members=tuple(members))
