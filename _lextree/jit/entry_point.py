"""The LLVM function through which Python calls a lean kernel.

It unpacks a tuple of arguments, lets go of the interpreter's lock, and follows numba's calling
convention: `status = kernel(&result, &exception, flattened arguments...)`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.np import numpy_support

_BYTE, _INT, _LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_SIZE = ir.IntType(8 * np.dtype(np.intp).itemsize)
_POINTER, _DOUBLE = ir.PointerType(), ir.DoubleType()
#: numpy's PyArrayObject, after the header that every object has.
_ARRAY = ir.LiteralStructType(
    [ir.ArrayType(_BYTE, object.__basicsize__), _POINTER, _INT, _POINTER, _POINTER]
)
_DATA, _SHAPE, _STRIDES = 1, 3, 4
_RETURNED_NONE = -2


class Unsupported(Exception):
    """The kernel gives a type that we do not box, or numba's convention is not the one we know."""


def entry_point(symbol: str, kernel: Any, signature: Any) -> ir.Module:
    """A module with the C function `symbol(self, arguments)`, which calls the LLVM `kernel`."""
    function = ir.Function(ir.Module(), ir.FunctionType(_POINTER, [_POINTER] * 2), symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    result_type = _result_type(signature.return_type)
    result, exception = builder.alloca(result_type), builder.alloca(_POINTER)
    arguments = list(_members(builder, function.args[1], signature.args))
    expected = [str(argument.type) for argument in kernel.arguments]
    if ["ptr", "ptr", *(str(argument.type) for argument in arguments)] != expected:
        raise Unsupported
    with builder.if_then(builder.icmp_unsigned("!=", _call(builder, "PyErr_Occurred"), _null())):
        builder.ret(_null())

    thread = _call(builder, "PyEval_SaveThread")
    status = _call(builder, kernel.name, result, exception, *arguments, gives=_INT)
    _call(builder, "PyEval_RestoreThread", thread, gives=ir.VoidType())
    failed = [builder.icmp_signed("!=", status, _INT(fine)) for fine in (0, _RETURNED_NONE)]
    with builder.if_then(builder.and_(*failed)):
        error = ir.GlobalVariable(builder.module, _POINTER, "PyExc_ValueError")
        error = builder.load(error, typ=_POINTER)
        message = _text(builder, "a kernel was given a value that it cannot work with")
        _call(builder, "PyErr_SetString", error, message, gives=ir.VoidType())
        builder.ret(_null())
    builder.ret(_boxed(builder, builder.load(result), signature.return_type))
    return function.module


def _members(builder: ir.IRBuilder, values: ir.Value, kinds: Any) -> Iterator[ir.Value]:
    for index, kind in enumerate(kinds):
        yield from _unboxed(builder, _call(builder, "PyTuple_GetItem", values, _SIZE(index)), kind)


def _unboxed(builder: ir.IRBuilder, value: ir.Value, kind: Any) -> Iterator[ir.Value]:
    if isinstance(kind, types.BaseTuple):
        yield from _members(builder, value, kind)
    elif isinstance(kind, types.Array):
        yield from _array_fields(builder, value, kind)
    elif isinstance(kind, types.Boolean):
        yield builder.trunc(_call(builder, "PyObject_IsTrue", value, gives=_INT), _BYTE)
    elif isinstance(kind, types.Integer):
        whole = _call(builder, "PyLong_AsUnsignedLongLongMask", value, gives=_LONG)
        yield builder.trunc(whole, _number_type(kind))
    elif isinstance(kind, types.Float):
        real = _call(builder, "PyFloat_AsDouble", value, gives=_DOUBLE)
        yield builder.fptrunc(real, _number_type(kind))
    else:
        yield _null()


def _array_fields(builder: ir.IRBuilder, array: ir.Value, kind: Any) -> list[ir.Value]:
    """numba's form: no owner, no parent, size, item size, data, shape and strides."""

    def field(index: int) -> ir.Value:
        place = builder.gep(array, [_INT(0), _INT(index)], source_etype=_ARRAY)
        return builder.load(place, typ=_POINTER)

    def per_axis(index: int) -> list[ir.Value]:
        first = field(index)
        places = (builder.gep(first, [_INT(axis)], source_etype=_SIZE) for axis in range(kind.ndim))
        return [builder.load(place, typ=_SIZE) for place in places]

    shape, size = per_axis(_SHAPE), _SIZE(1)
    for length in shape:
        size = builder.mul(size, length)
    item_size = _SIZE(numpy_support.as_dtype(kind.dtype).itemsize)
    return [_null(), _null(), size, item_size, field(_DATA), *shape, *per_axis(_STRIDES)]


def _result_type(kind: Any) -> ir.Type:
    if isinstance(kind, types.NoneType):
        return _POINTER
    if isinstance(kind, types.Boolean):
        return _BYTE
    if isinstance(kind, types.Tuple | types.UniTuple):
        return ir.LiteralStructType(list(map(_number_type, kind)))
    return _number_type(kind)


def _number_type(kind: Any) -> ir.Type:
    if isinstance(kind, types.Integer):
        return ir.IntType(kind.bitwidth)  # type: ignore[attr-defined]
    if isinstance(kind, types.Float):
        return ir.FloatType() if kind.bitwidth == 32 else _DOUBLE
    raise Unsupported


def _boxed(builder: ir.IRBuilder, value: ir.Value, kind: Any) -> ir.Value:
    if isinstance(kind, types.NoneType):
        return _call(builder, "Py_BuildValue", _text(builder, ""), variadic=True)
    if isinstance(kind, types.Boolean):
        is_true = builder.zext(builder.trunc(value, ir.IntType(1)), _SIZE)
        return _call(builder, "PyBool_FromLong", is_true)
    if isinstance(kind, types.Float):
        return _call(builder, "PyFloat_FromDouble", builder.fpext(value, _DOUBLE))
    if isinstance(kind, types.Integer) and kind.signed:  # type: ignore[attr-defined]
        return _call(builder, "PyLong_FromLongLong", builder.sext(value, _LONG))
    if isinstance(kind, types.Integer):
        return _call(builder, "PyLong_FromUnsignedLongLong", builder.zext(value, _LONG))
    members = _call(builder, "PyTuple_New", _SIZE(len(kind)))
    for index, member_kind in enumerate(kind):
        member = _boxed(builder, builder.extract_value(value, index), member_kind)
        _call(builder, "PyTuple_SetItem", members, _SIZE(index), member, gives=_INT)
    return members


def _call(
    builder: ir.IRBuilder,
    name: str,
    *arguments: ir.Value,
    gives: ir.Type = _POINTER,
    variadic: bool = False,
) -> ir.Value:
    if name not in builder.module.globals:
        kinds = [argument.type for argument in arguments]
        ir.Function(builder.module, ir.FunctionType(gives, kinds, variadic), name)
    return builder.call(builder.module.globals[name], arguments)


def _text(builder: ir.IRBuilder, text: str) -> ir.Value:
    letters = ir.ArrayType(_BYTE, len(text) + 1)(bytearray(text.encode() + b"\0"))
    constant = ir.GlobalVariable(
        builder.module, letters.type, builder.module.get_unique_name("text")
    )
    constant.initializer, constant.global_constant = letters, True
    return constant


def _null() -> ir.Value:
    return _POINTER(None)
