"""The LLVM vector code behind `lanes.py`. LLVM fits it to whatever SIMD the processor has."""

import inspect
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.extending import models, register_model, type_callable

from carseq.jit.helpers import Function

WIDTH = 16

# Given its arguments' types, an operation returns its own type and the code that computes it.
Operation = Callable[..., tuple[Any, Callable[..., Any]]]

_INT32, _FLOAT32 = ir.VectorType(ir.IntType(32), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
# log2(1 + x) / x on [0, 1), highest power first.
_LOG2_SERIES = (0.04638536, -0.19626966, 0.41759580, -0.70966283, 1.44196562)


class LaneType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


class _Code:
    """Emits instructions for one operation on lanes of type `kind`."""

    def __init__(self, context: Any, builder: Any, kind: LaneType) -> None:
        self.context, self.builder, self.kind = context, builder, kind
        self.vector = context.get_value_type(kind)
        self.floats = isinstance(kind.dtype, types.Float)

    def spread(self, value: Any, kind: Any) -> Any:
        """A number in every lane; anything else as it is."""
        if not isinstance(kind, types.Number):
            return value
        scalar = self.context.cast(self.builder, value, kind, self.kind.dtype)
        first = self.builder.insert_element(self.vector(None), scalar, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, _INT32(None))

    def address(self, table_type: Any, table: Any, index_type: Any, index: Any) -> Any:
        if isinstance(index_type, types.BaseTuple):
            parts = zip(cgutils.unpack_tuple(self.builder, index), index_type, strict=True)
        else:
            parts = zip([index], [index_type], strict=True)
        indices = [self.context.cast(self.builder, i, kind, types.intp) for i, kind in parts]
        array = self.context.make_array(table_type)(self.context, self.builder, table)
        row = indices[0]
        for i, size in zip(
            indices[1:], cgutils.unpack_tuple(self.builder, array.shape)[1:-1], strict=True
        ):
            row = self.builder.add(self.builder.mul(row, size), i)
        return self.builder.gep(self.builder.bitcast(array.data, self.vector.as_pointer()), [row])

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        compare = self.builder.fcmp_ordered if self.floats else self.builder.icmp_signed
        return compare(relation, left, right)

    def pick(self, relation: str, left: Any, right: Any) -> Any:
        return self.builder.select(self.compare(relation, left, right), left, right)

    def fold(self, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
        for half in (8, 4, 2, 1):
            partners = _INT32([lane ^ half for lane in range(WIDTH)])
            lanes = combine(lanes, self.builder.shuffle_vector(lanes, lanes, partners))
        return self.builder.extract_element(lanes, ir.IntType(32)(0))


def _lane_type(kinds: Any) -> LaneType:
    first = next(kind for kind in kinds if isinstance(kind, LaneType | types.Array))
    return LaneType(first.dtype)


def _register(function: Any, operation: Operation, *signatures: tuple[Any, ...]) -> None:
    count = len(inspect.signature(operation).parameters)

    def result_type(*kinds: Any) -> Any:
        applies = any(all(map(isinstance, kinds, signature)) for signature in signatures)
        return operation(*kinds)[0] if applies and len(kinds) == count else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Code(context, builder, _lane_type(signature.args))
        if isinstance(signature.args[0], types.Array):
            return operation(*signature.args)[1](code, *values)
        return operation(*signature.args)[1](code, *map(code.spread, values, signature.args))

    result_type.__signature__ = inspect.signature(operation)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: result_type)
    for signature in signatures:
        lower_builtin(function, *signature)(lower)


def compiled_as(operation: Operation) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        _register(function, operation, (types.Type,) * len(inspect.signature(function).parameters))
        return function

    return register


def load(table: Any, index: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any) -> Any:
        return code.builder.load(code.address(table, array, index, at), align=1)

    return LaneType(table.dtype), emit


def load_from(values: Any, index: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any) -> Any:
        data = code.context.make_array(values)(code.context, code.builder, array).data
        address = code.builder.bitcast(code.builder.gep(data, [at]), code.vector.as_pointer())
        return code.builder.load(address, align=1)

    return LaneType(values.dtype), emit


def store(table: Any, index: Any, lanes: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any, value: Any) -> Any:
        code.builder.store(value, code.address(table, array, index, at), align=1)
        return code.context.get_dummy_value()

    return types.none, emit


def spread(table: Any, index: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any) -> Any:
        data = code.context.make_array(table)(code.context, code.builder, array).data
        return code.spread(code.builder.load(code.builder.gep(data, [at])), table.dtype)

    return LaneType(table.dtype), emit


def zeros(table: Any) -> Any:
    return LaneType(table.dtype), lambda code, _: code.vector(None)


def doubles(lanes: Any) -> Any:
    def emit(code: _Code, value: Any) -> Any:
        widen = code.builder.fpext if code.floats else code.builder.sitofp
        return widen(value, ir.VectorType(ir.DoubleType(), WIDTH))

    return LaneType(types.float64), emit


def where_less(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return left, lambda code, a, b, yes, no: code.builder.select(code.compare("<", a, b), yes, no)


def lesser(left: Any, right: Any) -> Any:
    return left, lambda code, a, b: code.pick("<", a, b)


def greater(left: Any, right: Any) -> Any:
    return left, lambda code, a, b: code.pick(">", a, b)


def total(lanes: Any) -> Any:
    def add_integers(code: _Code, value: Any) -> Any:
        wide = code.builder.sext(value, _INT32)
        return code.builder.sext(code.fold(wide, code.builder.add), ir.IntType(64))

    if isinstance(lanes.dtype, types.Float):
        return lanes.dtype, lambda code, value: code.fold(value, code.builder.fadd)
    return types.int64, add_integers


def largest(lanes: Any) -> Any:
    return lanes.dtype, lambda code, value: code.fold(value, lambda a, b: code.pick(">", a, b))


def smallest(lanes: Any) -> Any:
    return lanes.dtype, lambda code, value: code.fold(value, lambda a, b: code.pick("<", a, b))


def first_at_least(lanes: Any, threshold: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        builder, word = code.builder, ir.IntType(64)
        bits = builder.bitcast(code.compare(">=", left, right), ir.IntType(WIDTH))
        return builder.cttz(
            builder.or_(builder.zext(bits, word), word(1 << WIDTH)), cgutils.true_bit
        )

    return types.int64, emit


def matches_at_start(lanes: Any, value: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        bits = code.builder.bitcast(code.compare("!=", left, right), ir.IntType(WIDTH))
        return code.builder.zext(code.builder.cttz(bits, cgutils.false_bit), ir.IntType(64))

    return types.int64, emit


def matches_at_end(lanes: Any, value: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        bits = code.builder.bitcast(code.compare("!=", left, right), ir.IntType(WIDTH))
        return code.builder.zext(code.builder.ctlz(bits, cgutils.false_bit), ir.IntType(64))

    return types.int64, emit


def log2(lanes: Any) -> Any:
    def emit(code: _Code, value: Any) -> Any:
        builder = code.builder
        bits = builder.bitcast(value, _INT32)
        exponent = builder.sitofp(
            builder.sub(builder.lshr(bits, _INT32(23)), _INT32(127)), _FLOAT32
        )
        mantissa = builder.or_(builder.and_(bits, _INT32(0x7FFFFF)), _INT32(0x3F800000))
        x = builder.fsub(builder.bitcast(mantissa, _FLOAT32), _FLOAT32(1.0))
        terms = [*map(_FLOAT32, _LOG2_SERIES), exponent]
        fused = ["contract"]
        return reduce(
            lambda sum_, term: builder.fadd(builder.fmul(sum_, x, flags=fused), term, flags=fused),
            terms,
        )

    return lanes, emit


def _arithmetic(on_integers: str, on_floats: str) -> Operation:
    def operation(left: Any, right: Any) -> Any:
        def emit(code: _Code, a: Any, b: Any) -> Any:
            return getattr(code.builder, on_floats if code.floats else on_integers)(a, b)

        return _lane_type((left, right)), emit

    return operation


for _operators, _instructions in {
    (operator.add, operator.iadd): ("add", "fadd"),
    (operator.sub, operator.isub): ("sub", "fsub"),
    (operator.mul,): ("mul", "fmul"),
    (operator.and_,): ("and_", "and_"),
}.items():
    for _operator in _operators:
        _register(
            _operator,
            _arithmetic(*_instructions),
            (LaneType, LaneType),
            (LaneType, types.Number),
            (types.Number, LaneType),
        )
