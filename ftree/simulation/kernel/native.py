"""Teaches numba the tables of `memory`, and compiles and caches an entry point with all that it calls."""

import contextlib
import gc
import hashlib
import operator
import sys
from collections.abc import Callable, Iterator
from functools import cache, reduce
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import caching, cgutils, codegen, compiler, event, imputils, registry, types
from numba.core.runtime import rtsys
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing import templates

from ftree.simulation.kernel import memory

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
_STORED = {types.int64: _WORD, types.float64: ir.DoubleType(), types.boolean: _BYTE}
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NOTICE = "ftree: compiling {}. This takes some seconds, {}."


class _Pointer(types.Type):
    """A bundle, a table or a row. A row and a table know the field that they came from."""

    def __init__(self, subject: Any) -> None:
        self.subject = subject
        super().__init__(f"{type(self).__name__}({self.describe()})")

    def describe(self) -> str:
        return f"{self.subject.name}, {self.subject.element.__name__}, {self.subject.role}"

    @property
    def key(self) -> Any:
        return self.subject


class _BundleType(_Pointer):
    def describe(self) -> str:
        return str(self.subject.__name__)


class _TableType(_Pointer):
    @property
    def item(self) -> Any:
        return _NUMBERS.get(self.subject.element) or _RowType(self.subject)


class _RowType(_Pointer):
    def member(self, name: str) -> Any:
        members = memory.members_of(self.subject.element)
        return numba.from_dtype(members[name][0]) if name in members else None


for _kind in (_BundleType, _TableType, _RowType):
    extending.register_model(_kind)(extending.models.OpaqueModel)


@extending.typeof_impl.register(memory.Bundle)
def _type_of_bundle(bundle: memory.Bundle, _: Any) -> Any:
    return _BundleType(type(bundle))


@extending.unbox(_BundleType)
def _unbox_bundle(_: Any, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@cache
def _field(bundle: _BundleType, name: str) -> tuple[int, memory.Field]:
    return next((index, field) for index, field in enumerate(memory.fields_of(bundle.subject)) if field.name == name)


@templates.infer_getattr
class _BundleMembers(templates.AttributeTemplate):  # type: ignore[misc]
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:
        if any(field.name == name for field in memory.fields_of(bundle.subject)):
            field = _field(bundle, name)[1]
            return _RowType(field) if field.single else _TableType(field)
        return None


@templates.infer_getattr
class _RowMembers(templates.AttributeTemplate):  # type: ignore[misc]
    key = _RowType

    def generic_resolve(self, row: _RowType, name: str) -> Any:
        return row.member(name)


def _signature_of(function: Any, rule: Callable[..., Any]) -> None:
    """Type calls of `function` by a rule that gives the result's and the arguments' types, or None."""

    def generic(_: Any, arguments: Any, keywords: Any) -> Any:
        found = rule(*arguments)
        return templates.signature(*found) if found else None

    template = type("Typing", (templates.AbstractTemplate,), {"key": function, "generic": generic})
    templates.infer_global(function, types.Function(template))


def _is_table(kind: Any) -> bool:
    return isinstance(kind, _TableType)


_signature_of(len, lambda table: _is_table(table) and (types.int64, table))
_signature_of(operator.getitem, lambda table, _: _is_table(table) and (table.item, table, types.int64))
_signature_of(operator.setitem, lambda table, *_: _is_table(table) and (types.none, table, types.int64, table.item))
_signature_of(memory.lowest_bit, lambda _: (types.int64, types.int64))
_signature_of(memory.float_bits, lambda _: (types.int64, types.float64))
_signature_of(memory.bits_float, lambda _: (types.float64, types.int64))
_signature_of(memory.choose, lambda _, kind, __: (plain := unliteral(kind), types.boolean, plain, plain))
_signature_of(memory.copy_words, lambda target, source, _: (types.none, target, source, types.int64))


def _offset(builder: Any, pointer: Any, size: Any) -> Any:
    return builder.gep(pointer, [_WORD(size) if isinstance(size, int) else size], inbounds=True)


def _read_slot(builder: Any, pointer: Any, kind: Any) -> Any:
    value = builder.load(builder.bitcast(pointer, kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _start(builder: Any, table: Any) -> Any:
    return _read_slot(builder, table, cgutils.voidptr_t)


def _element(builder: Any, kind: _TableType, table: Any, index: Any) -> Any:
    size = memory.dtype_of(kind.subject.element).itemsize
    return _offset(builder, _start(builder, table), builder.mul(index, _WORD(size)))


def _tag(access: Any, field: memory.Field, member: str) -> None:
    """Tell LLVM that different members never overlap, so that it can keep them in registers. `words` overlaps all."""
    if field.name != "words":
        add = access.module.add_metadata
        kind = add([f"{field.name}.{member}", add(["ftree"]), _WORD(0)])
        access.set_metadata("tbaa", add([kind, kind, _WORD(0), _WORD(int(field.role == memory.FIXED))]))


def _load(builder: Any, pointer: Any, kind: Any, field: memory.Field, member: str = "") -> Any:
    value = builder.load(builder.bitcast(pointer, _STORED[kind].as_pointer()))
    _tag(value, field, member)
    return builder.trunc(value, cgutils.bool_t) if kind == types.boolean else value


def _store(builder: Any, pointer: Any, value: Any, kind: Any, field: memory.Field, member: str = "") -> None:
    if field.role == memory.FIXED:
        raise TypeError(f"the table {field.name} is fixed")
    stored = builder.zext(value, _BYTE) if kind == types.boolean else value
    _tag(builder.store(stored, builder.bitcast(pointer, _STORED[kind].as_pointer())), field, member)


def _member(builder: Any, kind: _RowType, row: Any, name: str) -> Any:
    return _offset(builder, row, memory.members_of(kind.subject.element)[name][1])


@imputils.lower_getattr_generic(_BundleType)
def _get_table(_: Any, builder: Any, kind: _BundleType, bundle: Any, name: str) -> Any:
    index, field = _field(kind, name)
    slot = _offset(builder, bundle, 16 * index)
    return _start(builder, slot) if field.single else slot


@imputils.lower_getattr_generic(_RowType)
def _get_member(_: Any, builder: Any, kind: _RowType, row: Any, name: str) -> Any:
    return _load(builder, _member(builder, kind, row, name), kind.member(name), kind.subject, name)


@imputils.lower_setattr_generic(_RowType)
def _set_member(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, arguments[1], given, kind.member(name))
    _store(builder, _member(builder, kind, arguments[0], name), value, kind.member(name), kind.subject, name)


@imputils.lower_builtin(operator.getitem, _TableType, types.int64)
def _get_item(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    pointer = _element(builder, kind, *arguments)
    return pointer if isinstance(kind.item, _RowType) else _load(builder, pointer, kind.item, kind.subject)


@imputils.lower_builtin(operator.setitem, _TableType, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    _store(builder, _element(builder, kind, *arguments[:2]), arguments[2], kind.item, kind.subject)
    return context.get_dummy_value()


@imputils.lower_builtin(len, _TableType)
def _length(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _read_slot(builder, _offset(builder, arguments[0], 8), _WORD)


@imputils.lower_builtin(memory.lowest_bit, types.int64)
def _lowest_bit(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


@imputils.lower_builtin(memory.float_bits, types.float64)
def _float_bits(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], _WORD)


@imputils.lower_builtin(memory.bits_float, types.int64)
def _bits_float(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], ir.DoubleType())


@imputils.lower_builtin(memory.choose, types.boolean, types.Any, types.Any)
def _choose(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    chosen = builder.select(*arguments)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@imputils.lower_builtin(memory.copy_words, _TableType, _TableType, types.int64)
def _copy_words(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cgutils.raw_memcpy(builder, _start(builder, arguments[0]), _start(builder, arguments[1]), arguments[2], 8)
    return context.get_dummy_value()


def _least(*numbers: Any) -> Any: ...


def _greatest(*numbers: Any) -> Any: ...


def _integer(number: Any) -> Any: ...


_BUILTINS = {"min": _least, "max": _greatest, "int": _integer}
"""Stand-ins of a few instructions. numba would compile its own anew for each mix of argument types."""


def _of_one_type(*numbers: Any) -> Any:
    return (types.float64 if any(isinstance(number, types.Float) for number in numbers) else types.int64,) * (
        len(numbers) + 1
    )


def _extreme(comparison: str) -> Callable[..., Any]:
    def lower(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        beats = builder.fcmp_ordered if signature.return_type == types.float64 else builder.icmp_signed
        return reduce(lambda best, other: builder.select(beats(comparison, other, best), other, best), arguments)

    return lower


for _function, _comparison in ((_least, "<"), (_greatest, ">")):
    _signature_of(_function, _of_one_type)
    imputils.lower_builtin(_function, VarArg(types.Any))(_extreme(_comparison))
_signature_of(_integer, lambda _: (types.int64, types.int64))
imputils.lower_builtin(_integer, types.int64)(lambda *details: details[-1][0])


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's passes, but for those that serve closures, arrays and literals, which the kernel does not use."""

    _IDLE = (
        "with_lifting inline_closure_likes dead_branch_prune make_function_op_code_to_jit_function inline_inlinables "
        "find_literally literal_unroll LiteralPropagation inline_overloads nopython_rewrites rewrite_semantic_constants"
    )

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes[:] = [stage for stage in passes.passes if stage[0].name() not in self._IDLE.split()]
        passes.finalize()
        return [passes]


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only compiled code calls.

    numba would link, optimise and turn it into machine code again for each level of callers. Once, at the top, is
    enough, so a part only lists the libraries that it `needs`.
    """

    @property
    def needs(self) -> list[Any]:
        return list(dict.fromkeys(self._linking_libraries))

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        pass


def _with_stand_ins(function: Any) -> Any:
    copy = FunctionType(function.__code__, function.__globals__ | _BUILTINS, function.__name__, function.__defaults__)
    copy.__qualname__ = function.__qualname__
    return copy


def _widened(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the arguments with the bundle as its base class, if that gives the same code, which both then share."""
    if not isinstance(arguments[0], _BundleType):
        return arguments
    kind = arguments[0].subject
    base, declared = kind.__base__, function.__annotations__[function.__code__.co_varnames[0]]
    if not issubclass(base, declared) or base.is_basic != kind.is_basic:
        return arguments
    for wide, narrow in zip(memory.fields_of(base), memory.fields_of(kind), strict=False):
        if wide._replace(role=narrow.role) != narrow or (wide.role == memory.FIXED) != (narrow.role == memory.FIXED):
            return arguments
    return _widened(function, (_BundleType(base), *arguments[1:]))


@cache
def _compile_part(function: Any, arguments: tuple[Any, ...]) -> Any:
    if (widened := _widened(function, arguments)) != arguments:
        return _compile_part(function, widened)
    flags, target = compiler.Flags(), registry.cpu_target
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
    flags.error_model, flags.forceinline = "numpy", memory.COMPILED[function]
    return compiler.compile_extra(
        *(target.typing_context, target.target_context, _with_stand_ins(function), arguments, None, flags, {}),
        library=_Part(target.target_context.codegen(), function.__name__),
        pipeline_class=_Pipeline,
    )


def _is_left_out(function: Any, arguments: Any) -> bool:
    return function in memory.ADVANCED and arguments[0].subject.is_basic


@cache
def _register_callee(function: Any) -> None:
    def rule(*arguments: Any) -> Any:
        if _is_left_out(function, arguments):
            result = function.__annotations__["return"]
            return types.none if result is None else _NUMBERS.get(result, types.float64), *arguments
        plain = tuple(map(unliteral, arguments))
        return _compile_part(function, plain).signature.return_type, *plain

    @imputils.lower_builtin(function, VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if _is_left_out(function, signature.args):
            with builder.if_then(cgutils.true_bit):
                message = f"{function.__name__} is not compiled for a basic bundle"
                context.call_conv.return_user_exc(builder, NotImplementedError, (message,))
            return context.get_constant_null(signature.return_type)
        part = _compile_part(function, tuple(signature.args))
        context.add_linking_libs([part.library, *part.library.needs])
        result = context.call_internal(builder, part.fndesc, part.signature, arguments)
        return imputils.impl_ret_new_ref(context, builder, signature.return_type, result)

    _signature_of(function, rule)


def _source_digest(function: Any) -> str:
    """Changes with any file that `function` is compiled from. numba itself watches only the function's own."""
    reached, waiting = set(), [function]
    while waiting:
        if (caller := waiting.pop()) not in reached:
            reached.add(caller)
            named = map(caller.__globals__.get, caller.__code__.co_names)
            waiting += [callee for callee in named if isinstance(callee, FunctionType) and callee in memory.COMPILED]
    files = {*Path(__file__).parent.glob("*.py"), *(Path(callee.__code__.co_filename) for callee in reached)}
    return hashlib.sha256(b"".join(sorted(file.read_bytes() for file in files))).hexdigest()[:16]


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first loading all that numba needs to compile, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with contextlib.suppress(OSError):
            return self._load_overload(signature, context)


@contextlib.contextmanager
def _hurried() -> Iterator[None]:
    """Spare numba work that it does in vain: it would type each `+` anew, and collect garbage among its objects."""
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    resolve, signatures = typing.resolve_function_type, dict[Any, Any]()

    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, arguments, keywords)
        key = function, *arguments
        if signatures.get(key) is None:
            signatures[key] = resolve(function, arguments, keywords)
        return signatures[key]

    collected = gc.isenabled()
    gc.disable()
    typing.resolve_function_type, typing.resolve_getattr = resolve_once, cache(typing.resolve_getattr)
    target.get_abi_sizeof = cache(target.get_abi_sizeof)
    try:
        yield
    finally:
        del typing.resolve_function_type, typing.resolve_getattr, target.get_abi_sizeof
        if collected:
            gc.enable()


class _Notice(event.Listener):  # type: ignore[misc]
    """Says that compiling begins, and hurries it. numba holds its compiler's lock meanwhile."""

    def __init__(self, dispatcher: Any, text: str) -> None:
        self.dispatcher, self.text, self.hurry = dispatcher, text, contextlib.ExitStack()

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.dispatcher:
            print(self.text, file=sys.stderr, flush=True)
            registry.cpu_target.target_context.refresh()
            self.hurry.enter_context(_hurried())

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.dispatcher:
            self.hurry.close()


def entry(function: memory.F, purpose: str) -> memory.F:
    """The compiled form of a function, to be called from Python. It releases the GIL.

    It is compiled on its first call, with a notice that names the `purpose`, and cached beside the source or,
    where that is read-only, in the user's cache folder.
    """
    if numba.config.DISABLE_JIT:
        return function
    for callee in list(memory.COMPILED):
        _register_callee(callee)
    renamed = _with_stand_ins(function)
    renamed.__qualname__ = f"{function.__name__}_{_source_digest(function)}"
    dispatcher = numba.jit(nogil=True, pipeline_class=_Pipeline, **_OPTIONS)(renamed)
    try:
        dispatcher._cache = _QuickCache(renamed)
    except RuntimeError:
        how_often = "on every run until NUMBA_CACHE_DIR names a folder that can be written"
    else:
        how_often = "only once"
        _drop_stale(Path(dispatcher.stats.cache_path), Path(function.__code__.co_filename).stem, renamed)
    event.register("numba:compile", _Notice(dispatcher, _NOTICE.format(purpose, how_often)))
    return dispatcher  # type: ignore[no-any-return]


def _drop_stale(folder: Path, module: str, current: Any) -> None:
    for file in folder.glob(f"{module}.{current.__name__}_{'?' * 16}-*.nb[ci]"):
        if current.__qualname__ not in file.name:
            with contextlib.suppress(OSError):
                file.unlink()
