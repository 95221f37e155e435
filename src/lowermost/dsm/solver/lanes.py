"""A numba type that holds one complex number for each of `WIDTH` angular orders or frequencies, in registers.

Left to itself the compiler vectorises a loop over orders but keeps no sum in registers. With this type the elimination
reads like scalar code, and LLVM maps it onto whatever vector unit the machine has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_DOUBLES, _SINGLES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
_PACKED = ir.VectorType(ir.FloatType(), 2 * WIDTH)
_FAST = ("fast",)
# Callers of an intrinsic leave out its first argument, which numba supplies.
_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic


class _Lanes(types.Type):
    def __init__(self, real: Any) -> None:
        super().__init__(f"Lanes({real})")
        self.real = real

    @property
    def vector(self) -> Any:
        return _DOUBLES if self.real == types.float64 else _SINGLES


register_model(_Lanes)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.LiteralStructType([kind.vector] * 2))
)


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    blank = ir.LiteralStructType([real.type] * 2)(ir.Undefined)
    return builder.insert_value(builder.insert_value(blank, real, 0), imaginary, 1)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any, stride: int) -> Any:
    """Pointer to the vector that starts at item `stride` × arguments[1] of the contiguous array arguments[0]."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = builder.mul(arguments[1], arguments[1].type(stride))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@_intrinsic
def load(_: Any, work: Any, slot: Any) -> Any:
    """The lanes in a slot of a real array. A slot holds WIDTH real parts, then WIDTH imaginary parts."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = _address(context, builder, signature, arguments, signature.return_type.vector, 2 * WIDTH)
        imaginary = builder.gep(real, [ir.IntType(32)(1)])
        return _join(builder, builder.load(real, align=4), builder.load(imaginary, align=4))

    return _Lanes(work.dtype)(work, types.intp), build


@_intrinsic
def store(_: Any, work: Any, slot: Any, value: Any) -> Any:
    """Put lanes into a slot of a real array of their own precision."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = _address(context, builder, signature, arguments, value.vector, 2 * WIDTH)
        for index, part in enumerate(_parts(builder, arguments[2])):
            builder.store(part, builder.gep(start, [ir.IntType(32)(index)]), align=4)

    return types.void(work, types.intp, _Lanes(work.dtype)), build


@_intrinsic
def read_real(_: Any, array: Any, start: Any) -> Any:
    """WIDTH items of a float64 array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = builder.load(_address(context, builder, signature, arguments, _DOUBLES, 1), align=8)
        return _join(builder, real, _DOUBLES(None))

    return _Lanes(types.float64)(array, types.intp), build


@_intrinsic
def read(_: Any, array: Any, start: Any) -> Any:
    """WIDTH items of a complex64 array, from the flat index `start`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        packed = builder.load(_address(context, builder, signature, arguments, _PACKED, 1), align=4)
        halves = (_shuffle(builder, packed, packed, list(range(part, 2 * WIDTH, 2))) for part in (0, 1))
        return _join(builder, *(builder.fpext(half, _DOUBLES) for half in halves))

    return _Lanes(types.float64)(array, types.intp), build


@_intrinsic
def write(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Put lanes into a complex64 array, from the flat index `start`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        real, imaginary = (builder.fptrunc(part, _SINGLES) for part in _parts(builder, arguments[2]))
        packed = _shuffle(builder, real, imaginary, [i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)])
        builder.store(packed, _address(context, builder, signature, arguments, _PACKED, 1), align=4)

    return types.void(array, types.intp, value), build


@_intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """One real or complex number in every lane, in its own precision."""
    lanes = _Lanes(getattr(number, "underlying_float", number))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = isinstance(number, types.Float)
        parts = (arguments[0], arguments[0].type(0)) if real else _parts(builder, arguments[0])
        seeds = (builder.insert_element(lanes.vector(ir.Undefined), part, ir.IntType(32)(0)) for part in parts)
        return _join(builder, *(_shuffle(builder, seed, seed, [0] * WIDTH) for seed in seeds))

    return lanes(number), build


@_intrinsic
def reciprocal(_: Any, value: Any) -> Any:
    """1 / value."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = _parts(builder, arguments[0])
        norm = builder.fadd(builder.fmul(a, a, flags=_FAST), builder.fmul(b, b, flags=_FAST), flags=_FAST)
        scale = builder.fdiv(value.vector([1.0] * WIDTH), norm)
        return _join(builder, builder.fmul(a, scale), builder.fneg(builder.fmul(b, scale)))

    return value(value), build


def _define(symbol: Any, formula: Callable[..., tuple[Any, Any]]) -> None:
    """Give lanes a binary operator. `formula` takes the builder and the parts of a + ib and c + id."""

    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _join(builder, *formula(builder, *_parts(builder, arguments[0]), *_parts(builder, arguments[1])))

        return left(left, right), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the same bare signature on both
        return (lambda left, right: apply(left, right)) if isinstance(left, _Lanes) and left == right else None

    overload(symbol)(choose)


def _product(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    ac, bd, ad, bc = (builder.fmul(x, y, flags=_FAST) for x, y in ((a, c), (b, d), (a, d), (b, c)))
    return builder.fsub(ac, bd, flags=_FAST), builder.fadd(ad, bc, flags=_FAST)


_define(operator.add, lambda build, a, b, c, d: (build.fadd(a, c, flags=_FAST), build.fadd(b, d, flags=_FAST)))
_define(operator.sub, lambda build, a, b, c, d: (build.fsub(a, c, flags=_FAST), build.fsub(b, d, flags=_FAST)))
_define(operator.mul, _product)
