"""Explicit vectors for Numba.

Numba's automatic vectoriser gives up on byte shuffles and register tiles, so the kernels
spell their vectors out. These are LLVM's target-independent vectors: LLVM splits them to
fit whatever registers the CPU has, and every target computes the same result.

Vectors take `+ - * & | ^ << >>`, with a vector or an integer on the right.
Memory is reached by plain integer addresses, without bounds checks, so each kernel
states the sizes that it needs. Rows of a two-dimensional argument must be contiguous.
Take only the addresses of arguments: `jit.with_scratch` says why.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


class Vector(types.Type):  # type: ignore[misc]
    """`lanes` integers of `bits` bits."""

    def __init__(self, bits: int, lanes: int) -> None:
        self.bits = bits
        self.lanes = lanes
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)
        super().__init__(name=f"Vector{bits}x{lanes}")


def _model(manager: Any, vector: Vector) -> Any:
    return models.PrimitiveModel(manager, vector, vector.llvm)


register_model(Vector)(_model)


def _operation(result: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    """An intrinsic from its result type and its code, each a function of the arguments."""

    def typed(*arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            widened = [
                context.cast(builder, value, kind, types.int64)
                if isinstance(kind, types.Integer)
                else value
                for value, kind in zip(values, signature.args, strict=True)
            ]
            return emit(builder, *widened)

        return result(*arguments)(*arguments), generate

    # Numba reads the number of arguments from the function that it is given.
    by_arity = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        3: lambda _, a, b, c: typed(a, b, c),
        4: lambda _, a, b, c, d: typed(a, b, c, d),
        5: lambda _, a, b, c, d, e: typed(a, b, c, d, e),
    }
    return intrinsic(by_arity[result.__code__.co_argcount])


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _generic(name: str) -> Callable[..., Any]:
    """The emitter of a call of LLVM's intrinsic of this name, on vectors of any shape."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        return _call(builder, f"llvm.{name}.v{kind.count}i{kind.element.width}", kind, *values)

    return emit


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(order))(order))


def _broadcast(builder: Any, kind: Any, value: Any) -> Any:
    if kind.element.width < 64:
        value = builder.trunc(value, kind.element)
    first = builder.insert_element(kind(None), value, _I32(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _read(builder: Any, kind: Any, where: Any) -> Any:
    return builder.load(builder.inttoptr(where, kind.as_pointer()), align=1, typ=kind)


def loader(bits: int, lanes: int) -> Any:
    """Make `load(address)` for one shape of vector."""
    vector = Vector(bits, lanes)
    return _operation(lambda _: vector, lambda builder, at: _read(builder, vector.llvm, at))


def filler(bits: int, lanes: int) -> Any:
    """Make `fill(value)`, which repeats an integer in every lane."""
    vector = Vector(bits, lanes)
    return _operation(lambda _: vector, lambda b, value: _broadcast(b, vector.llvm, value))


def peeker(bits: int) -> Any:
    """Make `peek(address)`, which reads one unsigned integer."""
    return _operation(
        lambda _: types.int64, lambda b, at: b.zext(_read(b, ir.IntType(bits), at), _I64)
    )


def resizer(bits: int) -> Any:
    """Make `resize(vector)`, which cuts each lane to `bits` or extends it with zeros."""

    def emit(builder: Any, value: Any) -> Any:
        change = builder.zext if bits > value.type.element.width else builder.trunc
        return change(value, ir.VectorType(ir.IntType(bits), value.type.count))

    return _operation(lambda vector: Vector(bits, vector.lanes), emit)


def _emit_store(builder: Any, where: Any, value: Any) -> Any:
    builder.store(value, builder.inttoptr(where, value.type.as_pointer()), align=1)
    return where


def _emit_bits(builder: Any, value: Any) -> Any:
    """An integer with a bit for each lane that is not zero."""
    mask = builder.icmp_unsigned("!=", value, value.type(None))
    return builder.zext(builder.bitcast(mask, ir.IntType(value.type.count)), _I64)


def _emit_spread(builder: Any, bits: Any, value: Any) -> Any:
    """The 64 lanes of `value` whose bits are set, and zero for the others."""
    mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), 64))
    return builder.select(mask, value, value.type(None))


def _reducer(name: str) -> Any:
    """An operation that reduces a vector's lanes to one integer."""

    def emit(builder: Any, value: Any) -> Any:
        kind = value.type
        full = f"llvm.vector.reduce.{name}.v{kind.count}i{kind.element.width}"
        return builder.zext(_call(builder, full, kind.element, value), _I64)

    return _operation(lambda _: types.int64, emit)


def _emit_popcount(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return _generic("ctpop")(builder, value)
    return builder.ctpop(value)


def _emit_interleave(builder: Any, first: Any, second: Any) -> Any:
    lanes = first.type.count
    return _shuffle(builder, first, second, [k // 2 + k % 2 * lanes for k in range(2 * lanes)])


def cpu_has(feature: str) -> bool:
    """Whether Numba generates code for a CPU with this LLVM feature."""
    return f"+{feature}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def _emit_lookup(builder: Any, table: Any, index: Any) -> Any:
    """Look 64 bytes, each below 32, up in the 32 bytes at the address `table`."""
    kind = index.type
    if cpu_has("avx512vbmi"):
        entries = _read(builder, ir.VectorType(kind.element, 32), table)
        entries = _shuffle(builder, entries, entries, [*range(32)] * 2)
        return _call(builder, "llvm.x86.avx512.permvar.qi.512", kind, entries, index)
    if cpu_has("avx2"):
        half = ir.VectorType(kind.element, 32)
        tables = []
        for offset in (0, 16):
            part = _read(builder, ir.VectorType(kind.element, 16), builder.add(table, _I64(offset)))
            tables.append(_shuffle(builder, part, part, [*range(16)] * 2))
        low, high = tables
        results = []
        for start in (0, 32):
            part = _shuffle(builder, index, index, [*range(start, start + 32)])
            found = [_call(builder, "llvm.x86.avx2.pshuf.b", half, t, part) for t in (high, low)]
            results.append(builder.select(builder.icmp_signed(">", part, half([15] * 32)), *found))
        return _shuffle(builder, results[0], results[1], [*range(64)])
    result = kind(None)
    for lane in map(_I32, range(64)):
        where = builder.add(table, builder.zext(builder.extract_element(index, lane), _I64))
        result = builder.insert_element(result, _read(builder, kind.element, where), lane)
    return result


def _emit_small_lookup(builder: Any, table: Any, index: Any) -> Any:
    """Look bytes, each below 16, up in the 16 bytes at the address `table`."""
    kind = index.type
    entries = _read(builder, ir.VectorType(index.type.element, 16), table)
    if not cpu_has("avx2"):
        result = kind(None)
        for lane in map(_I32, range(kind.count)):
            found = builder.extract_element(entries, builder.extract_element(index, lane))
            result = builder.insert_element(result, found, lane)
        return result
    width, name = (64, "avx512.pshuf.b.512") if cpu_has("avx512bw") else (32, "avx2.pshuf.b")
    entries = _shuffle(builder, entries, entries, [*range(16)] * (width // 16))
    parts = []
    for start in range(0, kind.count, width):
        part = _shuffle(builder, index, index, [*range(start, start + width)])
        parts.append(_call(builder, f"llvm.x86.{name}", entries.type, entries, part))
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, a, b, [*range(2 * a.type.count)]) for a, b in pairs]
    return parts[0]


def _address(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, values[0]).data, _I64)

    return types.int64(array), generate


address: Any = intrinsic(_address)
store = _operation(lambda _, __: types.int64, _emit_store)
nonzero_bits = _operation(lambda _: types.int64, _emit_bits)
where_bits = _operation(lambda _, value: value, _emit_spread)
popcount = _operation(lambda a: a if isinstance(a, Vector) else types.int64, _emit_popcount)
minimum = _operation(lambda a, _: a, _generic("umin"))
maximum = _operation(lambda a, _: a, _generic("umax"))
magnitude = _operation(lambda a: a, lambda b, a: _generic("abs")(b, a, ir.IntType(1)(0)))
largest = _reducer("umax")
smallest = _reducer("umin")
total = _reducer("add")
interleave = _operation(lambda a, _: Vector(a.bits, 2 * a.lanes), _emit_interleave)
lookup = _operation(lambda _, index: index, _emit_lookup)
small_lookup = _operation(lambda _, index: index, _emit_small_lookup)
trailing_zeros = _operation(lambda _: types.int64, lambda b, a: b.cttz(a, ir.IntType(1)(0)))
if_equal = _operation(
    lambda _, __, a, ___: a,
    lambda builder, a, b, yes, no: builder.select(builder.icmp_unsigned("==", a, b), yes, no),
)


def floating(emit: Callable[..., Any]) -> Any:
    """Make `operation(a, b, double)`, which takes the bits of two vectors as floats or doubles.

    `emit` writes the code for either. Where `double` is a constant, the other folds away.
    """

    def both(builder: Any, a: Any, b: Any, double: Any) -> Any:
        results = []
        size = a.type.count * a.type.element.width
        for number, bits in [(ir.DoubleType(), 64), (ir.FloatType(), 32)]:
            values = (builder.bitcast(x, ir.VectorType(number, size // bits)) for x in (a, b))
            results.append(builder.bitcast(emit(builder, *values), a.type))
        return builder.select(builder.icmp_unsigned("!=", double, double.type(0)), *results)

    return _operation(lambda a, _, __: a, both)


def butterfly_within(distance: int) -> Any:
    """A `floating` operation on its first vector: lanes so many bytes apart become x + y, x - y."""

    def emit(builder: Any, x: Any, _: Any) -> Any:
        lanes = x.type.count
        bits = 64 if x.type.element == ir.DoubleType() else 32
        apart = 8 * distance // bits
        others = _shuffle(builder, x, x, [k ^ apart for k in range(lanes)])
        signs = x.type([-1.0 if k & apart else 1.0 for k in range(lanes)])
        return _call(builder, f"llvm.fmuladd.v{lanes}f{bits}", x.type, x, signs, others)

    return floating(emit)


def _emit_flip_signs(builder: Any, value: Any, where: Any) -> Any:
    words = ir.VectorType(_I32, 16)
    chosen = builder.bitcast(
        _read(builder, ir.IntType(16), where), ir.VectorType(ir.IntType(1), 16)
    )
    kept = builder.bitcast(value, words)
    flipped = builder.xor(kept, words([-(2**31)] * 16))
    return builder.bitcast(builder.select(chosen, flipped, kept), value.type)


flip_signs = _operation(lambda value, _: value, _emit_flip_signs)
"""`flip_signs(vector, address)` flips the top bit of each of 16 words whose bit is set there."""


def _transposed(builder: Any, rows: list[Any], words: int) -> list[Any]:
    """The columns of a square tile whose numbers have so many 32-bit words, by perfect shuffles."""
    side = len(rows)

    def interleaved(start: int) -> list[int]:
        numbers = [k + half for k in range(start, start + side // 2) for half in (0, side)]
        return [words * number + word for number in numbers for word in range(words)]

    for _ in range(side.bit_length() - 1):
        pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
        halves = interleaved(0), interleaved(side // 2)
        rows = [_shuffle(builder, first, second, x) for first, second in pairs for x in halves]
    return rows


def _butterflies(builder: Any, rows: list[Any], floats: Any) -> list[Any]:
    """Sylvester's matrix times some vectors, which are taken as this type."""
    values = [builder.bitcast(row, floats) for row in rows]
    distance = 1
    while distance < len(values):
        for k in (k for k in range(len(values)) if not k & distance):
            first, second = values[k], values[k + distance]
            values[k], values[k + distance] = (
                builder.fadd(first, second),
                builder.fsub(first, second),
            )
        distance *= 2
    return [builder.bitcast(value, rows[0].type) for value in values]


def tile_finisher(size: int, width: int, order: list[int]) -> Any:
    """Make `finish(even_rows, odd_rows, source, stride, parity)` for a tile with rows of 64 bytes.

    Its numbers have `size` bytes, in floats of `width`. Row order[k] ^ parity of the source becomes
    column k, and Sylvester's matrix is applied down the columns. Then row order[j] goes j strides
    beyond `even_rows` if j is even, and else, reversed, beyond `odd_rows`.
    """
    words = size // 4
    row_type = ir.VectorType(_I32, 16)
    floats = ir.VectorType(ir.FloatType() if width == 4 else ir.DoubleType(), 64 // width)
    backwards = [words * k + word for k in reversed(range(len(order))) for word in range(words)]

    def emit(
        builder: Any, even_rows: Any, odd_rows: Any, source: Any, stride: Any, parity: Any
    ) -> Any:
        def beyond(start: Any, strides: Any) -> Any:
            return builder.add(start, builder.mul(stride, strides))

        places = [beyond(source, builder.xor(parity, _I64(k))) for k in order]
        columns = [_read(builder, row_type, place) for place in places]
        rows = _butterflies(builder, _transposed(builder, columns, words), floats)
        for j, k in enumerate(order):
            if j % 2 == 0:
                _emit_store(builder, beyond(even_rows, _I64(j)), rows[k])
            else:
                reversed_row = _shuffle(builder, rows[k], rows[k], backwards)
                _emit_store(builder, beyond(odd_rows, _I64(j)), reversed_row)
        return source

    return _operation(lambda _a, _b, _c, _d, _e: types.int64, emit)


def _define(symbol: Any, instruction: str) -> None:
    """Give vectors a Python operator, as one LLVM instruction."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        if not isinstance(right.type, ir.VectorType):
            right = _broadcast(builder, left.type, right)
        return getattr(builder, instruction)(left, right)

    apply = _operation(lambda left, _: left, emit)

    def implementation(left: Any, right: Any) -> Any:
        return apply(left, right)

    def choose(left: Any, right: Any) -> Any:
        return implementation if isinstance(left, Vector) else None

    overload(symbol, jit_options={"forceinline": True})(choose)


for _symbol, _instruction in [
    (operator.add, "add"),
    (operator.sub, "sub"),
    (operator.mul, "mul"),
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
]:
    _define(_symbol, _instruction)

load_bytes = loader(8, 64)
fill_bytes = filler(8, 64)
peek_byte = peeker(8)
peek_word = peeker(64)
