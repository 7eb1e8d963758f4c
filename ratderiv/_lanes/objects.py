"""`Tabulated`: the numba type of a function that compiled code knows only by an array."""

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

_TABLES = types.Array(types.float64, 1, "C", readonly=True)


class Tabulated(types.Type):
    """A callable whose only member, `tables`, is a vector of doubles.

    Users' caches name this class, so it keeps its name and place.
    """

    def __init__(self, form: str, complex_nodes: bool, is_complex: bool, ndim: int) -> None:
        self.form, self.complex_nodes, self.is_complex = form, complex_nodes, is_complex
        self.ndim = ndim  # Of the values.
        nodes, values = ("complex" if each else "real" for each in (complex_nodes, is_complex))
        super().__init__(f"{form}({nodes} nodes, {ndim}-D {values} values)")


@register_model(Tabulated)
class _TabulatedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Tabulated) -> None:
        super().__init__(manager, kind, [("tables", _TABLES)])


make_attribute_wrapper(Tabulated, "tables", "tables")


@functools.singledispatch
def _tables_of(function: Any) -> Array:
    raise TypeError(f"a {type(function).__name__} is not a rational function")


def admit(
    cls: type, type_of: Callable[[Any], Tabulated], tables_of: Callable[[Any], Array]
) -> None:
    """Let instances of a class into compiled code, as arguments and as constants."""
    typeof_impl.register(cls, lambda function, _: type_of(function))
    _tables_of.register(cls, tables_of)


def _tables(function: Any) -> Array:
    return _tables_of(function)  # Unlike a singledispatch function, this pickles by name.


@unbox(Tabulated)
@private_numba()
def _unbox(kind: Tabulated, function: ir.Value, unboxer: Any) -> NativeValue:
    python, builder = unboxer.pyapi, unboxer.builder
    struct = cgutils.create_struct_proxy(kind)(unboxer.context, builder)
    getter = python.unserialize(python.serialize_object(_tables))
    tables = python.call_function_objargs(getter, [function])
    python.decref(getter)
    with builder.if_then(cgutils.is_not_null(builder, tables), likely=True):
        struct.tables = unboxer.unbox(_TABLES, tables).value
        python.decref(tables)
    return NativeValue(struct._getvalue(), is_error=python.c_api_error())


@lower_constant(Tabulated)
@private_numba()
def _constant(context: Any, builder: ir.IRBuilder, kind: Tabulated, function: Any) -> ir.Value:
    struct = cgutils.create_struct_proxy(kind)(context, builder)
    struct.tables = context.make_constant_array(builder, _TABLES, _tables(function))
    return struct._getvalue()


@lower_builtin(Tabulated, Tabulated, types.VarArg(types.Any))
@private_numba()
def _call(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    """Lower ``r(...)``, which numba types as ``r.__call__(...)`` but does not follow up."""
    method = context.typing_context.resolve_getattr(signature.args[0], "__call__")
    return context.get_function(method, signature)(builder, values)
