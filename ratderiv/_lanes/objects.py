"""The numba type of a rational function in users' compiled code.

There a function is just its packed array. This module converts a Python object to that, when it is
an argument or a global constant. `_evaluation.methods` defines the array and the methods.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .._types import Array
from .versions import private_numba

_PACKED = types.Array(types.float64, 1, "C", readonly=True)


class RationalType(types.Type):
    """The type of a callable whose only member, `packed`, is a vector of doubles.

    `form` is "Barycentric" or "Thiele", followed by "Table" if the function has a lookup table.
    `complex_nodes` and `is_complex` tell whether the nodes are complex, and whether the values at
    real points are. `ndim` is the number of axes of a value.

    Users' caches hold pickled instances, and numba reuses those for equal types. So the class must
    stay in this module, and the attributes must keep their names and meanings.
    """

    def __init__(self, form: str, complex_nodes: bool, is_complex: bool, ndim: int) -> None:
        self.form, self.complex_nodes, self.is_complex = form, complex_nodes, is_complex
        self.ndim = ndim
        nodes, values = ("complex" if each else "real" for each in (complex_nodes, is_complex))
        super().__init__(f"{form}({nodes} nodes, {ndim}-D {values} values)")


@register_model(RationalType)
class _RationalModel(models.StructModel):
    def __init__(self, manager: Any, kind: RationalType) -> None:
        super().__init__(manager, kind, [("packed", _PACKED)])


make_attribute_wrapper(RationalType, "packed", "packed")


@functools.singledispatch
def _packed_by_class(function: Any) -> Array:
    raise TypeError(f"a {type(function).__name__} is not a rational function")


def register_class(
    cls: type, type_of: Callable[[Any], RationalType], packed_array_of: Callable[[Any], Array]
) -> None:
    """Let instances of `cls` into compiled code, as arguments and as constants.

    The two functions return the numba type of an instance, and its packed array.
    """
    typeof_impl.register(cls, lambda function, _: type_of(function))
    _packed_by_class.register(cls, packed_array_of)


def _packed(function: Any) -> Array:
    """Return a function's packed array. Unlike a singledispatch function, this pickles by name."""
    return _packed_by_class(function)


# Users' caches that release 0.3.0 wrote refer to these two by other names. Without the aliases,
# loading such a cache would raise an AttributeError.
Tabulated = RationalType
_tables = _packed


@unbox(RationalType)
@private_numba()
def _unbox(kind: RationalType, function: ir.Value, unboxer: Any) -> NativeValue:
    """Emit the conversion of a Python argument, which calls `_packed` on it."""
    python, builder = unboxer.pyapi, unboxer.builder
    struct = cgutils.create_struct_proxy(kind)(unboxer.context, builder)
    getter = python.unserialize(python.serialize_object(_packed))
    packed = python.call_function_objargs(getter, [function])
    python.decref(getter)
    with builder.if_then(cgutils.is_not_null(builder, packed), likely=True):
        struct.packed = unboxer.unbox(_PACKED, packed).value
        python.decref(packed)
    return NativeValue(struct._getvalue(), is_error=python.c_api_error())


@lower_constant(RationalType)
@private_numba()
def _constant(context: Any, builder: ir.IRBuilder, kind: RationalType, function: Any) -> ir.Value:
    """Emit a function that is a global constant, with its packed array copied into the code."""
    struct = cgutils.create_struct_proxy(kind)(context, builder)
    struct.packed = context.make_constant_array(builder, _PACKED, _packed(function))
    return struct._getvalue()


@lower_builtin(RationalType, RationalType, types.VarArg(types.Any))
@private_numba()
def _call(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    """Emit ``r(...)`` as ``r.__call__(...)``, which numba does only when it infers types."""
    method = context.typing_context.resolve_getattr(signature.args[0], "__call__")
    return context.get_function(method, signature)(builder, values)
