"""A vector of 32 floats for numba, written as LLVM IR. It spans two or four registers.

Loads and stores take a flat array and an index, and honour numba's bounds checks.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from sinclair_engine.resample.loops.jit import cpu_features

_AVX2, _AVX512 = "+avx2" in cpu_features(), {"+avx512bw", "+avx512dq"} <= cpu_features()
LANES, RUNS = 32, 4
REGISTER = 16 if _AVX512 else 8
Vector = Any
Operation = Callable[..., Any]

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("float32x32")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


class _Emitter:
    """What an operation needs to write its instructions."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def pointer(self, array: Any, index: Any, vector: Any) -> Any:
        """Points at `vector.count` elements of `array`, from `index`."""
        if self.context.enable_boundscheck:
            last = self.builder.add(index, index.type(vector.count - 1))
            for end in (index, last):
                cgutils.do_boundscheck(self.context, self.builder, end, array.nitems)
        return self.builder.bitcast(self.builder.gep(array.data, [index]), vector.as_pointer())

    def shuffle(self, a: Any, b: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(lanes))

    def constant(self, array: Any, index: Any, kind: Any) -> Any:
        """Loads from an array that the loop around it does not write, so LLVM may hoist it."""
        value = self.builder.load(self.pointer(array, index, kind), align=4)
        value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return value

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def registers(self, vector: Any) -> list[Any]:
        starts = range(0, LANES, REGISTER)
        return [self.shuffle(vector, vector, list(range(at, at + REGISTER))) for at in starts]

    def joined(self, parts: list[Any]) -> Any:
        while len(parts) > 1:
            lanes = list(range(2 * parts[0].type.count))
            parts = [
                self.shuffle(parts[at], parts[at + 1], lanes) for at in range(0, len(parts), 2)
            ]
        return parts[0]

    def choose(self, comparison: str, a: Any, b: Any) -> Any:
        compare = self.builder.fcmp_ordered if a.type == _FLOATS else self.builder.icmp_signed
        return self.builder.select(compare(comparison, a, b), a, b)


def _operation(result: Any, *parameters: Any) -> Callable[[Operation], Operation]:
    """Makes an intrinsic of a function that writes IR. A parameter of None is an array."""

    def decorate(emit: Operation) -> Operation:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            arguments = [
                context.make_array(given)(context, builder, value)
                if wanted is None
                else context.cast(builder, value, given, wanted)
                for value, given, wanted in zip(
                    cgutils.unpack_tuple(builder, packed[0]),
                    signature.args[0],
                    parameters,
                    strict=True,
                )
            ]
            return emit(_Emitter(context, builder), *arguments) or context.get_dummy_value()

        def typer(_context: Any, *given: Any) -> Any:
            return result(types.StarArgTuple.from_types(given)), generate

        typer.__name__ = emit.__name__
        return cast(Operation, intrinsic(typer))

    return decorate


@_operation(_VECTOR, types.float32)
def splat(emit: _Emitter, value: Any) -> Any:
    first = emit.builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return emit.shuffle(first, first, [0] * LANES)


@_operation(_VECTOR, None, types.int64)
def splat_of(emit: _Emitter, array: Any, index: Any) -> Any:
    """One element, in every lane, of an array that is never written."""
    one = emit.constant(array, index, ir.VectorType(ir.FloatType(), 1))
    return emit.shuffle(one, one, [0] * LANES)


@_operation(_VECTOR, None, types.int64, None, None, types.int64)
def pick(emit: _Emitter, array: Any, offset: Any, bases: Any, lanes: Any, first: Any) -> Any:
    """Lane i is array[offset + bases[j // REGISTER] + lanes[j]], where j = first + i."""
    builder, parts = emit.builder, []
    floats, whole = ir.VectorType(ir.FloatType(), REGISTER), ir.VectorType(ir.IntType(64), 1)
    choices = emit.registers(builder.load(emit.pointer(lanes, first, _INTEGERS), align=4))
    for number, choice in enumerate(choices):
        entry = builder.add(builder.udiv(first, first.type(REGISTER)), first.type(number))
        base = builder.bitcast(builder.load(emit.pointer(bases, entry, whole)), first.type)
        values = builder.load(emit.pointer(array, builder.add(base, offset), floats), align=4)
        if _AVX2:
            name = "llvm.x86.avx512.permvar.sf.512" if _AVX512 else "llvm.x86.avx2.permps"
            parts.append(emit.call(name, floats, values, choice))
        else:  # only tests run the vectors on such a processor
            part = floats(ir.Undefined)
            for lane in map(ir.IntType(32), range(REGISTER)):
                value = builder.extract_element(values, builder.extract_element(choice, lane))
                part = builder.insert_element(part, value, lane)
            parts.append(part)
    return emit.joined(parts)


@_operation(_VECTOR, None, types.int64)
def load(emit: _Emitter, array: Any, index: Any) -> Any:
    return emit.builder.load(emit.pointer(array, index, _FLOATS), align=4)


@_operation(types.none, None, types.int64, _VECTOR)
def store(emit: _Emitter, array: Any, index: Any, vector: Any) -> None:
    emit.builder.store(vector, emit.pointer(array, index, _FLOATS), align=4)


@_operation(types.none, None, types.int64, _VECTOR)
def store_levels(emit: _Emitter, array: Any, index: Any, vector: Any) -> None:
    """Drops the fraction and saturates to 0..255, by two packs. On AVX2 LLVM finds them itself."""
    builder = emit.builder
    whole = builder.fptosi(vector, _INTEGERS)
    if _AVX512:
        words = ir.VectorType(ir.IntType(16), LANES)
        octets = ir.VectorType(ir.IntType(8), 2 * LANES)
        packed = emit.call("llvm.x86.avx512.packssdw.512", words, *emit.registers(whole))
        packed = emit.call("llvm.x86.avx512.packuswb.512", octets, packed, packed)
        fours = builder.bitcast(packed, ir.VectorType(ir.IntType(32), REGISTER))
        levels = builder.bitcast(emit.shuffle(fours, fours, [0, 4, 8, 12, 1, 5, 9, 13]), _BYTES)
    else:
        whole = emit.choose("<", emit.choose(">", whole, _INTEGERS(0)), _INTEGERS(255))
        levels = builder.trunc(whole, _BYTES)
    builder.store(levels, emit.pointer(array, index, _BYTES), align=1)


@_operation(_VECTOR, _VECTOR, _VECTOR)
def subtract(emit: _Emitter, a: Any, b: Any) -> Any:
    return emit.builder.fsub(a, b)


@_operation(_VECTOR, _VECTOR, _VECTOR)
def minimum(emit: _Emitter, a: Any, b: Any) -> Any:
    return emit.choose("<", a, b)


@_operation(_VECTOR, _VECTOR, _VECTOR)
def maximum(emit: _Emitter, a: Any, b: Any) -> Any:
    return emit.choose(">", a, b)


@_operation(_VECTOR, _VECTOR, _VECTOR)
def least_magnitude(emit: _Emitter, a: Any, b: Any) -> Any:
    return emit.choose("<", *(emit.call(f"llvm.fabs.v{LANES}f32", _FLOATS, x) for x in (a, b)))


@_operation(_VECTOR, _VECTOR, _VECTOR, _VECTOR)
def multiply_add(emit: _Emitter, a: Any, b: Any, c: Any) -> Any:
    return emit.call(f"llvm.fma.v{LANES}f32", _FLOATS, a, b, c)


@_operation(types.none, None, types.int64, types.int64, None, types.int64, types.int64)
def transpose(
    emit: _Emitter, source: Any, at: Any, stride: Any, target: Any, to: Any, target_stride: Any
) -> None:
    """Copies a block of 8 x 8 floats, rows to columns.

    The loads put the halves in place, so no shuffle crosses the middle of a register.
    """
    builder = emit.builder
    half, whole = (ir.VectorType(ir.FloatType(), count) for count in (4, 8))

    def index(origin: Any, pitch: Any, row: int, column: int) -> Any:
        return builder.add(
            builder.add(origin, builder.mul(pitch, pitch.type(row))), pitch.type(column)
        )

    def rows(row: int, column: int) -> Any:
        pointers = (
            emit.pointer(source, index(at, stride, r, column), half) for r in (row, row + 4)
        )
        upper, lower = (builder.load(pointer, align=4) for pointer in pointers)
        return emit.shuffle(upper, lower, list(range(8)))

    for left in (0, 4):
        a, b, c, d = (rows(row, left) for row in range(4))
        for pair, mix in enumerate(([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])):
            ab, cd = emit.shuffle(a, b, mix), emit.shuffle(c, d, mix)
            for odd, pick in enumerate(([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])):
                row = index(to, target_stride, left + 2 * pair + odd, 0)
                builder.store(emit.shuffle(ab, cd, pick), emit.pointer(target, row, whole), align=4)


@_operation(types.none, None, types.int64)
def prefetch(emit: _Emitter, array: Any, index: Any) -> None:
    """Only a hint, so the index may lie outside the array."""
    pointer = emit.builder.gep(array.data, [index])
    hints = map(ir.IntType(32), (0, 3, 1))  # to read, into every cache, as data
    address = emit.builder.bitcast(pointer, ir.IntType(8).as_pointer())
    emit.call("llvm.prefetch.p0", ir.VoidType(), address, *hints)


@_operation(types.int64, None, types.int64)
def four_words(emit: _Emitter, array: Any, index: Any) -> Any:
    """Four 16-bit elements as one whole number, wherever they begin."""
    words = emit.builder.load(emit.pointer(array, index, ir.VectorType(ir.IntType(16), 4)), align=2)
    return emit.builder.bitcast(words, ir.IntType(64))


@_operation(types.float32, types.float32, types.float32, types.float32)
def fused(emit: _Emitter, a: Any, b: Any, c: Any) -> Any:
    """a * b + c for single numbers, in one instruction where the processor has it."""
    return emit.call("llvm.fmuladd.f32", ir.FloatType(), a, b, c)


@_operation(types.none, None, None, types.int64, types.int64, types.int64)
def copy_runs(emit: _Emitter, words: Any, runs: Any, first: Any, offset: Any, to: Any) -> None:
    """runs[to + i] = four_words(words, runs[first + i] + offset) for i < RUNS, in one store."""
    builder, whole = emit.builder, ir.IntType(64)
    together, run = ir.VectorType(whole, RUNS)(ir.Undefined), ir.VectorType(ir.IntType(16), 4)
    for lane in map(whole, range(RUNS)):
        entry = emit.pointer(runs, builder.add(first, lane), ir.VectorType(whole, 1))
        start = builder.add(builder.bitcast(builder.load(entry), whole), offset)
        four = builder.load(emit.pointer(words, start, run), align=2)
        together = builder.insert_element(together, builder.bitcast(four, whole), lane)
    builder.store(together, emit.pointer(runs, to, together.type), align=8)
