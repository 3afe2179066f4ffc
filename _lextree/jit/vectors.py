"""The code of `_lextree.simd`, as LLVM's vector instructions."""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from _lextree import simd

_INT = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype} x {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.lanes))


class _Call:
    """One call of a vector function, while its code is generated."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result_kind = signature.args, signature.return_type
        self.result_type = context.get_value_type(self.result_kind)

    def number(self, index: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[index], self.kinds[index], kind)

    def vector(self, index: int, kind: Vector | None = None) -> Any:
        """An argument as a vector, by default of the result's kind. A number fills every lane."""
        if isinstance(self.kinds[index], Vector):
            return self.values[index]
        kind = kind or self.result_kind
        empty = self.context.get_value_type(kind)(ir.Undefined)
        first = self.builder.insert_element(empty, self.number(index, kind.dtype), _INT(0))
        return self.shuffle(first, first, [0] * kind.lanes)

    def shuffle(self, one: Any, other: Any, lanes: Any) -> Any:
        return self.builder.shuffle_vector(one, other, ir.VectorType(_INT, len(lanes))(list(lanes)))

    def array(self) -> Any:
        """The first argument."""
        return self.context.make_array(self.kinds[0])(self.context, self.builder, self.values[0])

    def address(self, offset: Any, kind: Any) -> Any:
        return self.builder.bitcast(
            self.builder.gep(self.array().data, [offset]), kind.as_pointer()
        )

    def items(self, offset_of: Callable[[int], Any]) -> Any:
        """Loaded lane by lane: the gather instruction is slower than that on most processors."""
        vector, data = self.result_type(ir.Undefined), self.array().data
        for lane in range(self.result_kind.lanes):
            item = self.builder.load(self.builder.gep(data, [offset_of(lane)]))
            vector = self.builder.insert_element(vector, item, _INT(lane))
        return vector

    def intrinsic(self, name: str, result: Any, *arguments: Any) -> Any:
        module, kinds = self.builder.module, [argument.type for argument in arguments]
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(result, kinds), name
        )
        return self.builder.call(function, arguments)


def _defines(function: Any, result: Callable[..., Any], *kinds: Any) -> Callable[..., None]:
    """Register a generator of code, with the type of its result for the types of its arguments."""
    kinds = kinds or (types.Any,) * len(inspect.signature(result).parameters)

    def register(generate: Callable[[_Call], Any]) -> None:
        def lower(context: Any, *rest: Any) -> Any:
            value = generate(_Call(context, *rest))
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda context: result)
        lower_builtin(function, *kinds)(lower)

    return register


def _of(dtype: Any, lanes: Any) -> Vector | None:
    """numba offers a constant's plain type first, and its literal type if that is refused."""
    return Vector(dtype, lanes.literal_value) if isinstance(lanes, types.IntegerLiteral) else None


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@_defines(simd.load, lambda array, _, lanes: _of(array.dtype, lanes) if _is_flat(array) else None)
def _load(call: _Call) -> Any:
    return call.builder.load(call.address(call.number(1, types.intp), call.result_type), align=1)


@_defines(simd.load_field, lambda field: Vector(field.dtype, field.nitems))
def _load_field(call: _Call) -> Any:
    return call.builder.load(call.address(_INT(0), call.result_type), align=1)


@_defines(simd.store, lambda array, _, new: types.none if array.dtype == new.dtype else None)
def _store(call: _Call) -> None:
    address = call.address(call.number(1, types.intp), call.values[2].type)
    call.builder.store(call.values[2], address, align=1)


@_defines(simd.gather, lambda array, indices: Vector(array.dtype, indices.lanes))
def _gather(call: _Call) -> Any:
    return call.items(lambda lane: call.builder.extract_element(call.values[1], _INT(lane)))


@_defines(simd.load_column, lambda matrix, column, like: Vector(matrix.dtype, like.lanes))
def _load_column(call: _Call) -> Any:
    builder, column = call.builder, call.number(1, types.intp)
    width = builder.extract_value(call.array().shape, 1)
    return call.items(lambda row: builder.add(column, builder.mul(width, width.type(row))))


@_defines(simd.full, lambda lanes, value: _of(types.unliteral(value), lanes))
def _full(call: _Call) -> Any:
    return call.vector(1)


@_defines(simd.lane_numbers, lambda lanes: _of(types.int32, lanes))
def _lane_numbers(call: _Call) -> Any:
    return call.result_type(list(range(call.result_kind.lanes)))


@_defines(simd.shift_up, lambda vector, count, _: _of(vector.dtype, count) and vector)
def _shift_up(call: _Call) -> Any:
    lanes, count = call.result_kind.lanes, call.kinds[1].literal_value
    return call.shuffle(call.vector(2), call.values[0], range(lanes - count, 2 * lanes - count))


@_defines(simd.every_other, lambda vector: Vector(vector.dtype, vector.lanes // 2))
def _every_other(call: _Call) -> Any:
    return call.shuffle(call.values[0], call.values[0], range(0, call.kinds[0].lanes, 2))


@_defines(simd.join, lambda low, high: Vector(low.dtype, 2 * low.lanes))
def _join(call: _Call) -> Any:
    return call.shuffle(call.values[0], call.values[1], range(call.result_kind.lanes))


@_defines(simd.multiply_add, lambda one, other, addend: one)
def _multiply_add(call: _Call) -> Any:
    name = f"llvm.fmuladd.v{call.result_kind.lanes}f{call.result_kind.dtype.bitwidth}"
    return call.intrinsic(name, call.result_type, *map(call.vector, range(3)))


@_defines(simd.maximum, lambda one, other: one)
def _maximum(call: _Call) -> Any:
    return _larger(call.builder, call.vector(0), call.vector(1))


@_defines(simd.where, lambda mask, one, other: one if isinstance(one, Vector) else other)
def _where(call: _Call) -> Any:
    return call.builder.select(call.values[0], call.vector(1), call.vector(2))


@_defines(simd.largest, lambda vector: vector.dtype)
def _largest(call: _Call) -> Any:
    vector = call.values[0]
    while half := vector.type.count // 2:
        halves = (call.shuffle(vector, vector, range(at, at + half)) for at in (0, half))
        vector = _larger(call.builder, *halves)
    return call.builder.extract_element(vector, _INT(0))


@_defines(simd.as_float32, lambda vector: Vector(types.float32, vector.lanes))
def _as_float32(call: _Call) -> Any:
    return call.builder.bitcast(call.values[0], call.result_type)


@_defines(simd.as_int32, lambda vector: Vector(types.int32, vector.lanes))
def _as_int32(call: _Call) -> Any:
    convert = call.builder.zext if call.kinds[0].dtype.bitwidth < 32 else call.builder.bitcast
    return convert(call.values[0], call.result_type)


@_defines(simd.to_float32, lambda vector: Vector(types.float32, vector.lanes))
def _to_float32(call: _Call) -> Any:
    return call.builder.sitofp(call.values[0], call.result_type)


@_defines(simd.bits, lambda mask: types.int64)
def _bits(call: _Call) -> Any:
    packed = call.builder.bitcast(call.values[0], ir.IntType(call.kinds[0].lanes))
    return call.builder.zext(packed, call.result_type)


@_defines(simd.lowest_bit, lambda number: types.int64)
def _lowest_bit(call: _Call) -> Any:
    return call.builder.cttz(call.number(0, types.int64), ir.IntType(1)(1))


@_defines(simd.prefetch, lambda array, index: types.none)
def _prefetch(call: _Call) -> None:
    address = call.address(call.number(1, types.intp), ir.IntType(8))
    reading, into_every_level, of_data = _INT(0), _INT(3), _INT(1)
    call.intrinsic("llvm.prefetch.p0", ir.VoidType(), address, reading, into_every_level, of_data)


def _mask(one: Any, other: Any) -> Vector | None:
    return Vector(types.boolean, one.lanes) if isinstance(one, Vector) else None


@_defines(operator.gt, _mask, Vector, types.Any)
def _greater(call: _Call) -> Any:
    return _exceeds(call.builder, call.values[0], call.vector(1, call.kinds[0]))


def _exceeds(builder: Any, one: Any, other: Any) -> Any:
    is_whole = isinstance(one.type.element, ir.IntType)
    return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(">", one, other)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(_exceeds(builder, other, one), other, one)


def _define_operator(function: Any, of_integers: str, of_floats: str = "") -> None:
    """The vector must come first."""

    def result(one: Any, other: Any) -> Vector | None:
        return one if isinstance(one, Vector) else None

    @_defines(function, result, Vector, types.Any)
    def _generate(call: _Call) -> Any:
        name = of_floats if isinstance(call.result_kind.dtype, types.Float) else of_integers
        return getattr(call.builder, name)(call.vector(0), call.vector(1))


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.sub, "sub", "fsub")
_define_operator(operator.mul, "mul", "fmul")
_define_operator(operator.truediv, "", "fdiv")
_define_operator(operator.and_, "and_")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "ashr")
