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

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
ZEROS = ir.Constant(VECTOR, [0.0] * LANES)
INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_LANES = ir.VectorType(_LANE, LANES)
_FUSED = ("contract",)
# Each is written as a function of its arguments' types, and called with the values alone.
operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def aligned(rows: int, width: int, make: Callable[[int], Floats] = np.zeros) -> Floats:
    """An array that, if it is large, begins on a line of the cache. Else every second vector may straddle two."""
    if width < LONG_ROW:
        return make(rows * width).reshape(rows, width)
    room = make(rows * width + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + rows * width].reshape(rows, width)


def _rows(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> tuple[list[Any], Any]:
    """A pointer to each (array, index) among the arguments, and the number of vectors in a row."""
    pointers, width = [], None
    for k, kind in enumerate(signature.args):
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, arguments[k])
            width = builder.extract_value(array.shape, kind.ndim - 1) if width is None else width
            row = context.cast(builder, arguments[k + 1], signature.args[k + 1], types.int64)
            pointers.append(builder.bitcast(builder.gep(array.data, [builder.mul(row, width)]), VECTOR.as_pointer()))
    return pointers, builder.udiv(width, INDEX(LANES))


def _each(builder: Any, count: Any, body: Callable[[Any, Any], Any]) -> Any:
    """Emit total = body(j, total) for each j below `count`. The first stands apart, so a short row enters no loop."""
    opening = body(INDEX(0), ZEROS)
    before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_unsigned(">", count, INDEX(1)), loop, after)
    builder.position_at_end(loop)
    j, running = builder.phi(INDEX), builder.phi(VECTOR)
    total, following = body(j, running), builder.add(j, INDEX(1))
    builder.cbranch(builder.icmp_unsigned("<", following, count), loop, after)
    builder.position_at_end(after)
    result = builder.phi(VECTOR)
    for node, first, later in ((j, INDEX(1), following), (running, opening, total), (result, opening, total)):
        node.add_incoming(first, before)
        node.add_incoming(later, loop)
    return result


def load(builder: Any, pointer: Any, j: Any) -> Any:
    """The j-th vector of a row."""
    return builder.load(builder.gep(pointer, [j]), align=8)


def lanes(chosen: Sequence[int]) -> Any:
    """The mask of a shuffle."""
    return ir.Constant(_LANES, list(chosen))


def splat(builder: Any, vector: Any, lane: int) -> Any:
    """One number of a vector, in every lane."""
    return builder.shuffle_vector(vector, vector, lanes([lane] * LANES))


def plus_product(builder: Any, total: Any, one: Any, other: Any) -> Any:
    """total + one × other, in one instruction where the processor has it, whatever the code around it."""
    name = f"llvm.fmuladd.v{LANES}f64" if total.type == VECTOR else "llvm.fmuladd.f64"
    fused = cgutils.get_or_insert_function(builder.module, ir.FunctionType(total.type, [total.type] * 3), name)
    return builder.call(fused, [one, other, total])


def _assignment(*, adding: bool) -> Callable[..., None]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        (y, x), count = _rows(context, builder, signature, arguments)
        factor = splat(builder, builder.insert_element(ZEROS, arguments[2], _LANE(0)), 0)

        def body(j: Any, total: Any) -> Any:
            if adding:
                result = plus_product(builder, load(builder, y, j), factor, load(builder, x, j))
            else:
                result = builder.fmul(factor, load(builder, x, j), flags=_FUSED)
            builder.store(result, builder.gep(y, [j]), align=8)
            return total

        _each(builder, count, body)

    return emit


@operation
def assign(typing: Any, y: Any, i: Any, factor: Any, x: Any, k: Any) -> Any:
    """y[i] = factor × x[k]."""
    return types.none(y, i, types.float64, x, k), _assignment(adding=False)


@operation
def add(typing: Any, y: Any, i: Any, factor: Any, x: Any, k: Any) -> Any:
    """y[i] += factor × x[k]."""
    return types.none(y, i, types.float64, x, k), _assignment(adding=True)


@operation
def dot(typing: Any, y: Any, i: Any, x: Any, k: Any) -> Any:
    """y[i] · x[k]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> Any:
        (y, x), count = _rows(context, builder, signature, arguments)

        def body(j: Any, total: Any) -> Any:
            return plus_product(builder, total, load(builder, y, j), load(builder, x, j))

        total = _each(builder, count, body)
        a, b, c, d = (builder.extract_element(total, _LANE(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(y, i, x, k), emit


@operation
def keep_loops_plain(typing: Any) -> Any:
    """Tell the compiler not to unroll or vectorise the calling function's loops, most of which run a few times.

    Nor is the function copied into the wrapper through which Python calls it, which would compile it twice.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), emit


@operation
def transform(typing: Any, mean: Any, i: Any, covariance: Any, j: Any, columns: Any, k: Any) -> Any:
    """a ← A a and P ← A P A', in registers, for a state of `LANES` elements.

    a is `mean[i]`. The rows of the symmetric P begin at `covariance[j]`, and the columns of A at `columns[k]`.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        (a, p, matrix), _ = _rows(context, builder, signature, arguments)
        own, rows = ([load(builder, start, INDEX(lane)) for lane in range(LANES)] for start in (matrix, p))

        def combined(weights: Sequence[tuple[Any, int]], vectors: Sequence[Any]) -> Any:
            total = None
            for (source, lane), vector in zip(weights, vectors, strict=True):
                product = builder.fmul(splat(builder, source, lane), vector, flags=_FUSED)
                total = product if total is None else builder.fadd(total, product, flags=_FUSED)
            return total

        def times_matrix(vector: Any) -> Any:
            return combined([(vector, lane) for lane in range(LANES)], own)

        builder.store(times_matrix(load(builder, a, INDEX(0))), a, align=8)
        for r in range(LANES):
            row = times_matrix(combined([(column, r) for column in own], rows))
            builder.store(row, builder.gep(p, [INDEX(r)]), align=8)

    return types.none(mean, i, covariance, j, columns, k), emit
