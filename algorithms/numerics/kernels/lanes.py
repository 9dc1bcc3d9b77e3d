"""A row of float64 values that stays in vector registers, which numba's own loops cannot be told to do.

LLVM maps it to whatever registers the processor has. Nothing here checks an index.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _width() -> int:
    """Two of the widest registers. Numba's cache is keyed by the same features."""
    try:
        features = config.CPU_FEATURES if config.CPU_FEATURES is not None else binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some processors
        features = ""
    return 16 if "+avx512f" in features else 8


WIDTH = _width()
_VECTOR, _ORDER = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(f"{__name__}.{WIDTH}")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _ORDER([0] * WIDTH))


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """`array.ravel()[at : at + WIDTH]`, of a contiguous float64 array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


@intrinsic
def running(typing: Any, lanes: Any) -> Any:
    """The cumulative sum."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = arguments[0]
        for shift in (2**power for power in range(WIDTH.bit_length() - 1)):
            earlier = _ORDER([WIDTH] * shift + list(range(WIDTH - shift)))
            total = builder.fadd(total, builder.shuffle_vector(total, _VECTOR([0.0] * WIDTH), earlier))
        return total

    return _LANES(_LANES), build


@intrinsic
def root(typing: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), arguments)

    return _LANES(_LANES), build


@intrinsic
def lesser(typing: Any, first: Any, second: Any) -> Any:
    """`first` where `second` is NaN."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), arguments[1], arguments[0])

    return _LANES(_LANES, _LANES), build


def _define(operation: Any, instruction: str) -> None:
    """Arithmetic on two rows, or on a row and a float. A product and a sum may become one instruction."""

    def typer(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) and {left, right} <= {_LANES, types.float64} else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = (value if kind == _LANES else _spread(builder, value) for value, kind in zip(arguments, signature.args))
        return getattr(builder, instruction)(*rows, flags=["contract"])

    type_callable(operation)(lambda context: typer)
    for kinds in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
        lower_builtin(operation, *kinds)(build)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
