"""The LLVM vector code behind `lanes.py`. LLVM fits it to whatever SIMD the processor has.

Each *operation* here has the name of the function in `lanes.py` that it compiles, where its meaning
is explained. An operation runs while numba compiles, so its arguments are numba's types, and not
values. It returns the result's type, and a function that emits the instructions. That function gets
a `_Code`, and then the arguments' LLVM values.
"""

import inspect
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.extending import models, register_model, type_callable

from carseq.jit.helpers import Function

WIDTH = 16  # the number of lanes

# Given its arguments' types, an operation returns its own type and the code that computes it.
Operation = Callable[..., tuple[Any, Callable[..., Any]]]

_INT32 = ir.VectorType(ir.IntType(32), WIDTH)
_FLOAT32 = ir.VectorType(ir.FloatType(), WIDTH)
_INT64_SCALAR = ir.IntType(64)
_FIRST_LANE = ir.IntType(32)(0)

# The layout of a single float.
_MANTISSA_BITS = 23
_MANTISSA_MASK = 0x7FFFFF
_EXPONENT_BIAS = 127
_BITS_OF_ONE = 0x3F800000
# A polynomial for log2(1 + x) / x on [0, 1), highest power first.
_LOG2_SERIES = (0.04638536, -0.19626966, 0.41759580, -0.70966283, 1.44196562)


class LaneType(types.Type):
    """Numba's type for sixteen numbers of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    """Tells numba to hold lanes as an LLVM vector."""

    def __init__(self, manager: Any, lane_type: LaneType) -> None:
        element = manager.lookup(lane_type.dtype).get_value_type()
        super().__init__(manager, lane_type, ir.VectorType(element, WIDTH))


class _Code:
    """Emits the instructions for one operation on lanes of one type."""

    def __init__(self, context: Any, builder: Any, lane_type: LaneType) -> None:
        self.context = context
        self.builder = builder
        self.lane_type = lane_type
        self.vector = context.get_value_type(lane_type)  # Called with None, it gives all zeros.
        self.floats = isinstance(lane_type.dtype, types.Float)

    def spread(self, value: Any, value_type: Any) -> Any:
        """A number in every lane; anything else as it is."""
        if not isinstance(value_type, types.Number):
            return value
        scalar = self.context.cast(self.builder, value, value_type, self.lane_type.dtype)
        first = self.builder.insert_element(self.vector(None), scalar, _FIRST_LANE)
        return self.builder.shuffle_vector(first, first, _INT32(None))  # Each lane copies lane 0.

    def array(self, array_type: Any, value: Any) -> Any:
        """An array's fields, such as its `data` and its `shape`."""
        return self.context.make_array(array_type)(self.context, self.builder, value)

    def address(self, table_type: Any, table: Any, index_type: Any, index: Any) -> Any:
        """A pointer to the lanes at an index of a table, which must be contiguous.

        In a table of the shape (a, b, 16), the index (i, j) has the row i * b + j.
        """
        if isinstance(index_type, types.BaseTuple):
            parts = zip(cgutils.unpack_tuple(self.builder, index), index_type, strict=True)
        else:
            parts = zip([index], [index_type], strict=True)
        row, *inner_indices = [
            self.context.cast(self.builder, part, part_type, types.intp)
            for part, part_type in parts
        ]
        array = self.array(table_type, table)
        inner_sizes = cgutils.unpack_tuple(self.builder, array.shape)[1:-1]
        for inner_index, size in zip(inner_indices, inner_sizes, strict=True):
            row = self.builder.add(self.builder.mul(row, size), inner_index)
        return self.builder.gep(self.builder.bitcast(array.data, self.vector.as_pointer()), [row])

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        """For each lane, whether the relation, such as "<", holds."""
        compare = self.builder.fcmp_ordered if self.floats else self.builder.icmp_signed
        return compare(relation, left, right)

    def bits_where(self, relation: str, left: Any, right: Any) -> Any:
        """A number of 16 bits, of which bit k says whether the relation holds in lane k."""
        return self.builder.bitcast(self.compare(relation, left, right), ir.IntType(WIDTH))

    def pick(self, relation: str, left: Any, right: Any) -> Any:
        """For each lane, `left` where the relation holds, and else `right`."""
        return self.builder.select(self.compare(relation, left, right), left, right)

    def fold(self, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
        """All lanes combined into one number, in four rounds.

        Lane 0 is combined with lane 8, 1 with 9, and so on; then the results that are 4 apart,
        those that are 2 apart, and the neighbours.
        """
        for distance in (8, 4, 2, 1):
            partners = _INT32([lane ^ distance for lane in range(WIDTH)])
            lanes = combine(lanes, self.builder.shuffle_vector(lanes, lanes, partners))
        return self.builder.extract_element(lanes, _FIRST_LANE)


def _lane_type(argument_types: Any) -> LaneType:
    """The lanes that an operation works on: those of its first argument that is no plain number."""
    first = next(one for one in argument_types if isinstance(one, LaneType | types.Array))
    return LaneType(first.dtype)


def _register(function: Any, operation: Operation, *signatures: tuple[Any, ...]) -> None:
    """Makes numba compile a call of the function as the operation.

    That holds for arguments that fit one of the signatures, which are tuples of classes of types.
    """
    argument_count = len(inspect.signature(operation).parameters)

    def result_type(*argument_types: Any) -> Any:
        fits = any(all(map(isinstance, argument_types, signature)) for signature in signatures)
        if not fits or len(argument_types) != argument_count:
            return None
        own_type, _ = operation(*argument_types)
        return own_type

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Code(context, builder, _lane_type(signature.args))
        _, emit = operation(*signature.args)
        # Beside an array, a plain number is an index. Anywhere else it stands for 16 of itself.
        if isinstance(signature.args[0], types.Array):
            return emit(code, *values)
        return emit(code, *map(code.spread, values, signature.args))

    # Numba matches a call's arguments to the parameters that `result_type` seems to have.
    result_type.__signature__ = inspect.signature(operation)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: result_type)
    for signature in signatures:
        lower_builtin(function, *signature)(lower)


def compiled_as(operation: Operation) -> Callable[[Function], Function]:
    """A decorator: in a kernel, a call of the function becomes the operation's instructions."""

    def register(function: Function) -> Function:
        any_types = tuple(types.Type for _ in inspect.signature(function).parameters)
        _register(function, operation, any_types)
        return function

    return register


def load(table: Any, index: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any) -> Any:
        return code.builder.load(code.address(table, array, index, at), align=1)

    return LaneType(table.dtype), emit


def load_from(values: Any, index: Any) -> Any:
    def emit(code: _Code, array: Any, at: Any) -> Any:
        data = code.array(values, array).data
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
        data = code.array(table, array).data
        return code.spread(code.builder.load(code.builder.gep(data, [at])), table.dtype)

    return LaneType(table.dtype), emit


def zeros(table: Any) -> Any:
    def emit(code: _Code, array: Any) -> Any:
        return code.vector(None)

    return LaneType(table.dtype), emit


def doubles(lanes: Any) -> Any:
    def emit(code: _Code, value: Any) -> Any:
        widen = code.builder.fpext if code.floats else code.builder.sitofp
        return widen(value, ir.VectorType(ir.DoubleType(), WIDTH))

    return LaneType(types.float64), emit


def where_less(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(code: _Code, a: Any, b: Any, if_less: Any, if_not: Any) -> Any:
        return code.builder.select(code.compare("<", a, b), if_less, if_not)

    return left, emit


def lesser(left: Any, right: Any) -> Any:
    def emit(code: _Code, a: Any, b: Any) -> Any:
        return code.pick("<", a, b)

    return left, emit


def greater(left: Any, right: Any) -> Any:
    def emit(code: _Code, a: Any, b: Any) -> Any:
        return code.pick(">", a, b)

    return left, emit


def total(lanes: Any) -> Any:
    def add_floats(code: _Code, value: Any) -> Any:
        return code.fold(value, code.builder.fadd)

    def add_integers(code: _Code, value: Any) -> Any:
        wide = code.builder.sext(value, _INT32)  # Narrow integers would overflow in the sum.
        return code.builder.sext(code.fold(wide, code.builder.add), _INT64_SCALAR)

    if isinstance(lanes.dtype, types.Float):
        return lanes.dtype, add_floats
    return types.int64, add_integers


def largest(lanes: Any) -> Any:
    def emit(code: _Code, value: Any) -> Any:
        return code.fold(value, partial(code.pick, ">"))

    return lanes.dtype, emit


def smallest(lanes: Any) -> Any:
    def emit(code: _Code, value: Any) -> Any:
        return code.fold(value, partial(code.pick, "<"))

    return lanes.dtype, emit


# The next three count the zeros at one end of a number with a bit for each lane: `cttz` from lane
# 0 on, and `ctlz` from lane 15 down. Their last argument promises that some bit is set, or not.


def first_at_least(lanes: Any, threshold: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        builder = code.builder
        bits = builder.zext(code.bits_where(">=", left, right), _INT64_SCALAR)
        with_a_last_bit = builder.or_(bits, _INT64_SCALAR(1 << WIDTH))  # It gives 16 for none.
        return builder.cttz(with_a_last_bit, cgutils.true_bit)

    return types.int64, emit


def matches_at_start(lanes: Any, value: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        differing = code.bits_where("!=", left, right)
        return code.builder.zext(code.builder.cttz(differing, cgutils.false_bit), _INT64_SCALAR)

    return types.int64, emit


def matches_at_end(lanes: Any, value: Any) -> Any:
    def emit(code: _Code, left: Any, right: Any) -> Any:
        differing = code.bits_where("!=", left, right)
        return code.builder.zext(code.builder.ctlz(differing, cgutils.false_bit), _INT64_SCALAR)

    return types.int64, emit


def log2(lanes: Any) -> Any:
    """A float is 2^e * (1 + x), where its bits hold e and x. Its logarithm is e + log2(1 + x).

    For example, 12 is 2³ * (1 + 0.5), and the polynomial gives 0.585 to add to the 3.
    """

    def emit(code: _Code, value: Any) -> Any:
        builder = code.builder
        bits = builder.bitcast(value, _INT32)
        biased_exponent = builder.lshr(bits, _INT32(_MANTISSA_BITS))
        exponent = builder.sitofp(builder.sub(biased_exponent, _INT32(_EXPONENT_BIAS)), _FLOAT32)
        mantissa = builder.and_(bits, _INT32(_MANTISSA_MASK))
        one_plus_x = builder.bitcast(builder.or_(mantissa, _INT32(_BITS_OF_ONE)), _FLOAT32)
        x = builder.fsub(one_plus_x, _FLOAT32(1.0))
        # This is Horner's scheme, with the exponent as the constant term.
        result, *coefficients = [*map(_FLOAT32, _LOG2_SERIES), exponent]
        fused = ["contract"]  # A multiplication and an addition may become one instruction.
        for coefficient in coefficients:
            result = builder.fadd(builder.fmul(result, x, flags=fused), coefficient, flags=fused)
        return result

    return lanes, emit


def _register_operator(python_operator: Any, on_integers: str, on_floats: str) -> None:
    """Makes an operator work on lanes, or on lanes and a number, by these LLVM instructions."""

    def operation(left: Any, right: Any) -> Any:
        def emit(code: _Code, a: Any, b: Any) -> Any:
            instruction = on_floats if code.floats else on_integers
            return getattr(code.builder, instruction)(a, b)

        return _lane_type((left, right)), emit

    signatures = (LaneType, LaneType), (LaneType, types.Number), (types.Number, LaneType)
    _register(python_operator, operation, *signatures)


_register_operator(operator.add, "add", "fadd")
_register_operator(operator.iadd, "add", "fadd")
_register_operator(operator.sub, "sub", "fsub")
_register_operator(operator.isub, "sub", "fsub")
_register_operator(operator.mul, "mul", "fmul")
_register_operator(operator.and_, "and_", "and_")
