"""SIMD vectors for Numba kernels.

A `Lanes` value holds one number for each of LANES parameter vectors. Arithmetic and comparisons work on it as on a
float, and never mix lanes: that is why a result does not depend on its neighbours in a batch. `vectors(array)` views
a contiguous array as a sequence of such values, which can be indexed and offset with `+`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from profilewise.model.arrays import LANES

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
# Every compiled model routine: (frame, states, direction, out).
ROUTINE = ir.FunctionType(ir.VoidType(), [VECTOR.as_pointer()] * 4)
# An intrinsic is defined by its code generator, whose signature is not that of its calls.
intrinsic: Callable[[Any], Any] = extending.intrinsic


def _declare(name: str, machine_type: ir.Type) -> Any:
    kind = type(name, (types.Type,), {"__module__": __name__})
    globals()[name] = kind  # where pickle looks for it
    register_model(kind)(lambda manager, front: models.PrimitiveModel(manager, front, machine_type))
    return kind(name)


_lanes = _declare("Lanes", VECTOR)
_mask = _declare("Mask", _BITS)
_pointer = _declare("Vectors", VECTOR.as_pointer())


def call_intrinsic(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(VECTOR, [VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments)


def _widen(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: Any) -> ir.Value:
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _define(function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., ir.Value]) -> None:
    """Teach Numba one operation. Numbers among the operands are spread over the lanes, integer offsets are not."""

    @type_callable(function)
    def _type(context: Any) -> Any:
        def check(*given: Any) -> Any:
            pairs = zip(given, operands, strict=True)
            fits = all(isinstance(g, o) if isinstance(o, type) else g == o for g, o in pairs)
            return result if fits else None

        return {1: lambda a: check(a), 2: lambda a, b: check(a, b), 3: lambda a, b, c: check(a, b, c)}[len(operands)]

    @lower_builtin(function, *operands)
    def _lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        ready = [
            _widen(context, builder, value, kind) if operand is types.Number else value
            for value, kind, operand in zip(values, signature.args, operands, strict=True)
        ]
        return emit(builder, *ready)


def _define_binary(function: Any, result: Any, emit: Callable[..., ir.Value]) -> None:
    for operands in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        _define(function, operands, result, emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define_binary(_function, _lanes, lambda b, x, y, i=_instruction: getattr(b, i)(x, y, flags=["contract"]))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _mask, lambda b, x, y, s=_sign: b.fcmp_ordered(s, x, y))
_define(abs, (_lanes,), _lanes, lambda b, x: call_intrinsic(b, "fabs", x))
_define(operator.and_, (_mask, _mask), _mask, lambda b, x, y: b.and_(x, y))
_define(operator.or_, (_mask, _mask), _mask, lambda b, x, y: b.or_(x, y))
_define(operator.invert, (_mask,), _mask, lambda b, x: b.xor(x, ir.Constant(_BITS, [1] * LANES)))
_define(operator.add, (_pointer, types.Integer), _pointer, lambda b, p, i: b.gep(p, [i]))
_define(operator.getitem, (_pointer, types.Integer), _lanes, lambda b, p, i: b.load(b.gep(p, [i]), align=8))
_define(operator.getitem, (_lanes, types.Integer), types.float64, lambda b, x, i: b.extract_element(x, i))
for _kind in (_lanes, types.Number):
    _define(
        operator.setitem, (_pointer, types.Integer, _kind), types.none, lambda b, p, i, x: b.store(x, b.gep(p, [i]), 8)
    )


@intrinsic
def vectors(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.bitcast(context.make_array(array)(context, builder, values[0]).data, VECTOR.as_pointer())

    return (_pointer(array), emit) if array.layout == "C" and array.dtype == types.float64 else None


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), lambda context, builder, signature, values: _widen(context, builder, values[0], number)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        first, second = _widen(context, builder, values[1], chosen), _widen(context, builder, values[2], otherwise)
        return builder.select(values[0], first, second)

    return _lanes(mask, chosen, otherwise), emit


def _picker(sign: str) -> Any:
    @intrinsic
    def pick(typing: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            x, y = _widen(context, builder, values[0], first), _widen(context, builder, values[1], second)
            return builder.select(builder.fcmp_ordered(sign, x, y), x, y)

        return _lanes(first, second), emit

    return pick


# Both give their second argument where either is NaN.
larger, smaller = _picker(">"), _picker("<")


@intrinsic
def some(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(mask), emit


@intrinsic
def rough_power(typing: Any, base: Any, exponent: Any) -> Any:
    """base^exponent within 7%, for base ≥ 0 and |exponent| < 1: a float's bits are close to its logarithm."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        one = ir.Constant(VECTOR, [float(1023 << 52)] * LANES)
        logarithm = builder.fsub(builder.sitofp(builder.bitcast(values[0], _INTEGERS), VECTOR), one)
        scaled = builder.fadd(builder.fmul(logarithm, _widen(context, builder, values[1], exponent)), one)
        return builder.bitcast(builder.fptosi(scaled, _INTEGERS), VECTOR)

    return _lanes(base, exponent), emit


@intrinsic
def run(typing: Any, address: Any, frame: Any, states: Any, direction: Any, out: Any) -> Any:
    """Call the compiled routine at an address."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        builder.call(builder.inttoptr(values[0], ROUTINE.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(address, frame, states, direction, out), emit
