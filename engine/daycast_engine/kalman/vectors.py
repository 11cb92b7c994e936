"""Operations on whole rows, for compiled code.

A state has few elements, and a loop that the compiler vectorises spends longer on its tests for overlap and
remainders than on arithmetic. These need neither: rows are padded with zeros to a multiple of `LANES`, and are
worked on that many numbers at a time. A row is named by an array and an index; a 1-D array is its own row 0.
All rows of one call have the same width, which is not zero.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS = ir.Constant(_VECTOR, [0.0] * LANES)
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_LANES = ir.VectorType(_LANE, LANES)
_FUSED = ("contract",)
# Each is written as a function of its arguments' types, and called with the values alone.
_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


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


def _assignment(*, adding: bool) -> Callable[..., None]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        (y, x), count = _rows(context, builder, signature, arguments)
        factor = _ZEROS
        for lane in range(LANES):
            factor = builder.insert_element(factor, arguments[2], _LANE(lane))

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
            product = builder.fmul(_load(builder, y, j), _load(builder, x, j), flags=_FUSED)
            return builder.fadd(total, product, flags=_FUSED)

        total = _each(builder, count, body)
        a, b, c, d = (builder.extract_element(total, _LANE(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(y, i, x, k), emit


@_operation
def keep_loops_plain(typing: Any) -> Any:
    """Tell the compiler not to unroll or vectorise the calling function's loops, most of which run a few times."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        builder.function.attributes.add("optsize")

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
                weight = builder.shuffle_vector(source, source, ir.Constant(_LANES, [lane] * LANES))
                product = builder.fmul(weight, vector, flags=_FUSED)
                total = product if total is None else builder.fadd(total, product, flags=_FUSED)
            return total

        def times_matrix(vector: Any) -> Any:
            return combined([(vector, lane) for lane in range(LANES)], own)

        builder.store(times_matrix(_load(builder, a, _INDEX(0))), a, align=8)
        for r in range(LANES):
            row = times_matrix(combined([(column, r) for column in own], rows))
            builder.store(row, builder.gep(p, [_INDEX(r)]), align=8)

    return types.none(mean, i, covariance, j, columns, k), emit
