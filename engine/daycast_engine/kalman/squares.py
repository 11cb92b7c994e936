"""Operations on a whole symmetric matrix, for compiled code. Its width is a multiple of `LANES`.

A large matrix does not fit the processor's nearest cache, and a pass over it costs what it costs to fetch. So from a
width of `_LARGE` on, these keep only its lower triangle up to date, and a row must be made whole before it is read.
"""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core import cgutils

from daycast_engine.kalman.vectors import INDEX, LANES, VECTOR, ZEROS, lanes, load, operation, plus_product, splat

_LARGE = 48


@operation
def make_whole(typing: Any, matrix: Any, row: Any, made: Any, now: Any) -> Any:
    """Copy a row's right part from its column, unless `made[row]` is `now`, a number that changes with the matrix."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        matrix, made = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2))
        row, now, width = arguments[1], arguments[3], builder.extract_value(matrix.shape, 1)
        with builder.if_then(builder.icmp_unsigned(">=", width, INDEX(_LARGE))):
            stamp = builder.gep(made.data, [row])
            with builder.if_then(builder.icmp_signed("!=", builder.load(stamp), now)):
                builder.store(now, stamp)
                with cgutils.for_range(builder, width, start=row) as loop:
                    below, beside = (
                        builder.gep(matrix.data, [builder.add(builder.mul(i, width), j)])
                        for i, j in ((loop.index, row), (row, loop.index))
                    )
                    builder.store(builder.load(below), beside)

    return types.none(matrix, types.int64, made, types.int64), emit


def _column_assignment(*, adding: bool) -> Callable[..., None]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        matrix, given = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, -2))
        column, width = arguments[1], builder.extract_value(matrix.shape, 1)
        top, numbers = builder.gep(matrix.data, [column]), builder.gep(given.data, [builder.mul(arguments[-1], width)])
        # A pass takes the whole of a tile that lies on the diagonal, so the column begins at that tile's top.
        large = builder.icmp_unsigned(">=", width, INDEX(_LARGE))
        first = builder.select(large, builder.and_(column, INDEX(-LANES)), INDEX(0))
        with cgutils.for_range_slice(builder, first, width, INDEX(LANES), INDEX) as (group, _):
            for lane in range(LANES):
                row = builder.add(group, INDEX(lane))
                place, number = builder.gep(top, [builder.mul(row, width)]), builder.load(builder.gep(numbers, [row]))
                result = plus_product(builder, builder.load(place), arguments[2], number) if adding else number
                builder.store(result, place)

    return emit


@operation
def assign_column(typing: Any, matrix: Any, j: Any, x: Any, k: Any) -> Any:
    """M[:, j] = x[k]."""
    return types.none(matrix, types.int64, x, types.int64), _column_assignment(adding=False)


@operation
def add_to_column(typing: Any, matrix: Any, j: Any, factor: Any, x: Any, k: Any) -> Any:
    """M[:, j] += factor × x[k]."""
    return types.none(matrix, types.int64, types.float64, x, types.int64), _column_assignment(adding=True)


def _sums(builder: Any, vectors: Sequence[Any]) -> Any:
    """The vector whose k-th number is the sum of the k-th of four vectors."""

    def folded(one: Any, other: Any, left: list[int], right: list[int]) -> Any:
        return builder.fadd(*(builder.shuffle_vector(one, other, lanes(own)) for own in (left, right)))

    halves = (folded(vectors[k], vectors[k + 1], [0, 4, 2, 6], [1, 5, 3, 7]) for k in (0, 2))
    return folded(next(halves), next(halves), [0, 1, 4, 5], [2, 3, 6, 7])


def _sweep(*, multiplying: bool, sign: int = 0) -> Callable[..., None]:
    """One pass over M, `LANES` rows at a time, so that what they share is loaded once.

    The arguments are M and then 1-D arrays: if `multiplying`, y and c, for y += M c with M as it was; then a pair
    (a, b) for each M += sign × a b'.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        typed = zip(signature.args, arguments, strict=True)
        arrays = [context.make_array(kind)(context, builder, own) for kind, own in typed]
        matrix, *vectors = (builder.bitcast(array.data, VECTOR.as_pointer()) for array in arrays)
        count = builder.udiv(builder.extract_value(arrays[0].shape, 1), INDEX(LANES))
        product, pairs = vectors[: 2 * multiplying], vectors[2 * multiplying :]
        large = builder.icmp_unsigned(">=", count, INDEX(_LARGE // LANES))
        mirrored = [cgutils.alloca_once(builder, VECTOR) for _ in range(LANES)]

        def tile(j: Any, *, mirroring: bool = False) -> None:
            """The rows' j-th vectors. If `mirroring`, they also stand for their image above the diagonal."""
            total = load(builder, product[0], j) if multiplying else None
            across = load(builder, product[1], j) if mirroring else None
            others = [load(builder, b, j) for b in pairs[1::2]]
            for row, own, image in zip(rows, weights, mirrored, strict=True):
                entries = load(builder, row, j)
                if multiplying:
                    total = plus_product(builder, total, own[0], entries)
                if mirroring:
                    builder.store(plus_product(builder, builder.load(image), across, entries), image)
                for weight, other in zip(own[multiplying:], others, strict=True):
                    entries = plus_product(builder, entries, weight, other)
                if sign:
                    builder.store(entries, builder.gep(row, [j]), align=8)
            if multiplying:
                builder.store(total, builder.gep(product[0], [j]), align=8)

        with cgutils.for_range(builder, count) as outer:
            # A product goes down the rows. An update goes up, and so begins with those that are still in the cache.
            group = outer.index if multiplying else builder.sub(builder.sub(count, INDEX(1)), outer.index)
            top, first = builder.mul(group, INDEX(LANES)), INDEX(0)
            rows = [builder.gep(matrix, [builder.mul(builder.add(top, INDEX(q)), count)]) for q in range(LANES)]
            heads = [load(builder, own, group) for own in (*product[1:], *pairs[::2])]
            if sign < 0:
                heads[multiplying:] = map(builder.fneg, heads[multiplying:])
            weights = [[splat(builder, head, q) for head in heads] for q in range(LANES)]
            if multiplying:
                first = builder.select(large, group, first)
                with builder.if_then(large):
                    for image in mirrored:
                        builder.store(ZEROS, image)
                    with cgutils.for_range(builder, group) as inner:
                        tile(inner.index, mirroring=True)
                    images = _sums(builder, [builder.load(image) for image in mirrored])
                    total = builder.fadd(load(builder, product[0], group), images)
                    builder.store(total, builder.gep(product[0], [group]), align=8)
            last = builder.select(large, builder.add(group, INDEX(1)), count)
            with cgutils.for_range(builder, last, start=first) as inner:
                tile(inner.index)

    return emit


@operation
def add_product(typing: Any, matrix: Any, y: Any, c: Any) -> Any:
    """y += M c."""
    return types.none(matrix, y, c), _sweep(multiplying=True)


@operation
def subtract_outer(typing: Any, matrix: Any, a: Any, b: Any) -> Any:
    """M −= a b'."""
    return types.none(matrix, a, b), _sweep(multiplying=False, sign=-1)


@operation
def subtract_outers(typing: Any, matrix: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """M −= a b' + c d'."""
    return types.none(matrix, a, b, c, d), _sweep(multiplying=False, sign=-1)


@operation
def add_product_then_outer(typing: Any, matrix: Any, y: Any, c: Any, a: Any, b: Any) -> Any:
    """y += M c, and then M += a b'."""
    return types.none(matrix, y, c, a, b), _sweep(multiplying=True, sign=1)
