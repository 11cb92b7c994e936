"""Operations on whole rows, for compiled code.

A state has few elements, and a loop that the compiler vectorises spends longer on its tests for overlap and
remainders than on arithmetic. These need neither: rows are padded with zeros to a multiple of `LANES`, and are
worked on that many numbers at a time. A row is named by an array and an index; a 1-D array is its own row 0.
All rows of one call have the same width, which is not zero.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from daycast_engine.arrays import Floats

LANES = 4
LONG_ROW = 32  # entries, from which on a loading row is worth treating as dense

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS = ir.Constant(_VECTOR, [0.0] * LANES)
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_LANES = ir.VectorType(_LANE, LANES)
_FUSED = ("contract",)
# Each is written as a function of its arguments' types, and called with the values alone.
_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def square(width: int) -> Floats:
    """A square of zeros. A large one begins on a line of the cache, or half its vectors would straddle two."""
    if width < LONG_ROW:
        return np.zeros((width, width))
    room = np.zeros(width * width + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + width * width].reshape(width, width)


def _rows(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> tuple[list[Any], Any]:
    """A pointer to each (array, index) among the arguments, and the number of vectors in a row."""
    pointers, width = [], None
    for k, kind in enumerate(signature.args):
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, arguments[k])
            width = builder.extract_value(array.shape, kind.ndim - 1) if width is None else width
            row = context.cast(builder, arguments[k + 1], signature.args[k + 1], types.int64)
            pointers.append(builder.bitcast(builder.gep(array.data, [builder.mul(row, width)]), _VECTOR.as_pointer()))
    return pointers, builder.udiv(width, _INDEX(LANES))


def _each(builder: Any, count: Any, body: Callable[[Any, Any], Any]) -> Any:
    """Emit total = body(j, total) for each j below `count`. The first stands apart, so a short row enters no loop."""
    opening = body(_INDEX(0), _ZEROS)
    before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_unsigned(">", count, _INDEX(1)), loop, after)
    builder.position_at_end(loop)
    j, running = builder.phi(_INDEX), builder.phi(_VECTOR)
    total, following = body(j, running), builder.add(j, _INDEX(1))
    builder.cbranch(builder.icmp_unsigned("<", following, count), loop, after)
    builder.position_at_end(after)
    result = builder.phi(_VECTOR)
    for node, first, later in ((j, _INDEX(1), following), (running, opening, total), (result, opening, total)):
        node.add_incoming(first, before)
        node.add_incoming(later, loop)
    return result


def _load(builder: Any, pointer: Any, j: Any) -> Any:
    return builder.load(builder.gep(pointer, [j]), align=8)


def _lane(builder: Any, vector: Any, lane: int) -> Any:
    """One number of a vector, in every lane."""
    return builder.shuffle_vector(vector, vector, ir.Constant(_LANES, [lane] * LANES))


def _plus_product(builder: Any, total: Any, one: Any, other: Any) -> Any:
    return builder.fadd(total, builder.fmul(one, other, flags=_FUSED), flags=_FUSED)


def _assignment(*, adding: bool) -> Callable[..., None]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        (y, x), count = _rows(context, builder, signature, arguments)
        factor = _lane(builder, builder.insert_element(_ZEROS, arguments[2], _LANE(0)), 0)

        def body(j: Any, total: Any) -> Any:
            result = builder.fmul(factor, _load(builder, x, j), flags=_FUSED)
            if adding:
                result = builder.fadd(_load(builder, y, j), result, flags=_FUSED)
            builder.store(result, builder.gep(y, [j]), align=8)
            return total

        _each(builder, count, body)

    return emit


@_operation
def assign(typing: Any, y: Any, i: Any, factor: Any, x: Any, k: Any) -> Any:
    """y[i] = factor × x[k]."""
    return types.none(y, i, types.float64, x, k), _assignment(adding=False)


@_operation
def add(typing: Any, y: Any, i: Any, factor: Any, x: Any, k: Any) -> Any:
    """y[i] += factor × x[k]."""
    return types.none(y, i, types.float64, x, k), _assignment(adding=True)


@_operation
def dot(typing: Any, y: Any, i: Any, x: Any, k: Any) -> Any:
    """y[i] · x[k]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> Any:
        (y, x), count = _rows(context, builder, signature, arguments)

        def body(j: Any, total: Any) -> Any:
            return _plus_product(builder, total, _load(builder, y, j), _load(builder, x, j))

        total = _each(builder, count, body)
        a, b, c, d = (builder.extract_element(total, _LANE(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(y, i, x, k), emit


def _sweep(*, multiplying: bool, sign: int = 0) -> Callable[..., None]:
    """One pass over a square matrix M, `LANES` rows at a time, so that what they share is loaded once.

    The arguments are M and then 1-D arrays: if `multiplying`, y and c, for y += M'c with M as it was; then a pair
    (a, b) for each M += sign × a b'.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        typed = zip(signature.args, arguments, strict=True)
        arrays = [context.make_array(kind)(context, builder, own) for kind, own in typed]
        matrix, *vectors = (builder.bitcast(array.data, _VECTOR.as_pointer()) for array in arrays)
        count = builder.udiv(builder.extract_value(arrays[0].shape, 1), _INDEX(LANES))
        product, pairs = vectors[: 2 * multiplying], vectors[2 * multiplying :]

        with cgutils.for_range(builder, count) as outer:
            # A product goes down the rows. An update goes up, and so begins with those that are still in the cache.
            group = outer.index if multiplying else builder.sub(builder.sub(count, _INDEX(1)), outer.index)
            top = builder.mul(group, _INDEX(LANES))
            rows = [builder.gep(matrix, [builder.mul(builder.add(top, _INDEX(q)), count)]) for q in range(LANES)]
            heads = [_load(builder, own, group) for own in (*product[1:], *pairs[::2])]
            if sign < 0:
                heads[multiplying:] = map(builder.fneg, heads[multiplying:])
            weights = [[_lane(builder, head, q) for head in heads] for q in range(LANES)]
            with cgutils.for_range(builder, count) as inner:
                total = _load(builder, product[0], inner.index) if multiplying else None
                others = [_load(builder, own, inner.index) for own in pairs[1::2]]
                for row, own in zip(rows, weights, strict=True):
                    entries = _load(builder, row, inner.index)
                    if multiplying:
                        total = _plus_product(builder, total, own[0], entries)
                    for weight, other in zip(own[multiplying:], others, strict=True):
                        entries = _plus_product(builder, entries, weight, other)
                    if sign:
                        builder.store(entries, builder.gep(row, [inner.index]), align=8)
                if multiplying:
                    builder.store(total, builder.gep(product[0], [inner.index]), align=8)

    return emit


@_operation
def add_product(typing: Any, matrix: Any, y: Any, c: Any) -> Any:
    """y += M'c."""
    return types.none(matrix, y, c), _sweep(multiplying=True)


@_operation
def subtract_outer(typing: Any, matrix: Any, a: Any, b: Any) -> Any:
    """M −= a b'."""
    return types.none(matrix, a, b), _sweep(multiplying=False, sign=-1)


@_operation
def subtract_outers(typing: Any, matrix: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """M −= a b' + c d'."""
    return types.none(matrix, a, b, c, d), _sweep(multiplying=False, sign=-1)


@_operation
def add_product_then_outer(typing: Any, matrix: Any, y: Any, c: Any, a: Any, b: Any) -> Any:
    """y += M'c, and then M += a b'."""
    return types.none(matrix, y, c, a, b), _sweep(multiplying=True, sign=1)


@_operation
def keep_loops_plain(typing: Any) -> Any:
    """Tell the compiler not to unroll or vectorise the calling function's loops, most of which run a few times.

    Nor is the function copied into the wrapper through which Python calls it, which would compile it twice.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), emit


@_operation
def transform(typing: Any, mean: Any, i: Any, covariance: Any, j: Any, columns: Any, k: Any) -> Any:
    """a ← A a and P ← A P A', in registers, for a state of `LANES` elements.

    a is `mean[i]`. The rows of the symmetric P begin at `covariance[j]`, and the columns of A at `columns[k]`.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        (a, p, matrix), _ = _rows(context, builder, signature, arguments)
        own, rows = ([_load(builder, start, _INDEX(lane)) for lane in range(LANES)] for start in (matrix, p))

        def combined(weights: Sequence[tuple[Any, int]], vectors: Sequence[Any]) -> Any:
            total = None
            for (source, lane), vector in zip(weights, vectors, strict=True):
                product = builder.fmul(_lane(builder, source, lane), vector, flags=_FUSED)
                total = product if total is None else builder.fadd(total, product, flags=_FUSED)
            return total

        def times_matrix(vector: Any) -> Any:
            return combined([(vector, lane) for lane in range(LANES)], own)

        builder.store(times_matrix(_load(builder, a, _INDEX(0))), a, align=8)
        for r in range(LANES):
            row = times_matrix(combined([(column, r) for column in own], rows))
            builder.store(row, builder.gep(p, [_INDEX(r)]), align=8)

    return types.none(mean, i, covariance, j, columns, k), emit
