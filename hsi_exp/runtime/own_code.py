"""A digest of objects, and of all the user's own code that they can reach.

It is taken from the functions and values in memory, since those are what would run. A file may have
been edited since it was imported, and a notebook has no file.
"""

import io
import logging
import random
import sys
import threading
import types
import uuid
from collections import ChainMap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import resolve_name
from pathlib import PurePath
from typing import Any

import numpy as np

from hsi_exp.runtime import bytecode
from hsi_exp.runtime.identity import code_version, digest, edited_since_start, file_digest
from hsi_exp.runtime.libraries import is_own_module, library_digest

_MOST_OBJECTS = 200_000
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
#: Objects of these types cannot be looked into, and do not change a result.
_INERT = (type(threading.Lock()), type(threading.RLock()), threading.local, logging.Logger)
#: Each run seeds these generators, so their state at present does not matter.
_SEEDED = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
#: Python keeps these in a class for its own purposes, some only once it has been pickled.
_BOOKKEEPING = {
    "__annotations__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__static_attributes__",
    "__weakref__",
    "_abc_impl",
}

#: Running code may change its own variables, such as a counter. This undoes that in the digest.
_before_running: dict[str, str] = {}


@dataclass(eq=False)
class Code:
    """What was found. `unknown` says why it may not be all, and is empty if it is."""

    #: The digest of the objects and the user's own code, which is the same on any machine.
    own: str = ""
    unknown: str = ""
    #: The user's functions and classes, in an order that is the same wherever `own` is.
    definitions: list[Any] = field(default_factory=list)
    #: The names of the modules that those come from, and of the libraries that they use.
    modules: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    #: The texts among the values, any of which may be the path of a data file.
    texts: set[str] = field(default_factory=set)
    #: The functions that remember their results, with `functools.cache` or its like.
    caches: list[Any] = field(default_factory=list)

    @property
    def as_written(self) -> str:
        """`own`, without the changes that the code made to its variables as it ran."""
        return _before_running.get(self.own, self.own)

    @cached_property
    def key(self) -> str:
        """Equal only for the same code, ours and the libraries' included."""
        if self.unknown:
            return uuid.uuid4().hex[:24]
        return digest(self.as_written, library_digest(self.libraries), code_version())

    @cached_property
    def compiled(self) -> set[types.CodeType]:
        functions = (item for item in self.definitions if isinstance(item, types.FunctionType))
        return {part for function in functions for part in bytecode.nested(function.__code__)}


def code_of(*objects: object) -> Code:
    """Modules of the user's that a function would import are imported now."""
    while True:
        walk = _Walk()
        try:
            walk.found.own = walk.visit(objects)
        except RecursionError:
            walk.give_up("holds objects that are nested too deeply")
        if not walk.has_imported:  # An import adds to its package, which may have been visited.
            return walk.found


@contextmanager
def running(*objects: object) -> Iterator[Code]:
    """The objects' code, which counts as the same after the enclosed work as before it."""
    before = code_of(*objects)
    try:
        yield before
    finally:
        if before.definitions and not before.unknown:
            _before_running[code_of(*objects).own] = before.as_written


class _Walk:
    def __init__(self) -> None:
        self.found = Code()
        self.has_imported = False
        #: Each object is kept beside its digest, so that no other one takes its id.
        self._visited: dict[int, tuple[object, str]] = {}

    def give_up(self, reason: str) -> None:
        self.found.unknown = self.found.unknown or reason

    def visit(self, value: Any) -> str:
        if type(value) is str or isinstance(value, PurePath):
            self.found.texts.add(str(value))
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._visited:
            if len(self._visited) > _MOST_OBJECTS:
                self.give_up(f"can reach more than {_MOST_OBJECTS:,} objects")
                return ""
            self._visited[id(value)] = value, f"again {getattr(value, '__qualname__', '')}"
            parts = [self.visit(part) for part in self._parts(value)]
            self._visited[id(value)] = value, digest(type(value).__name__, parts)
        return self._visited[id(value)][1]

    def _parts(self, value: Any) -> Iterable[object]:
        """What makes the value what it is."""
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind in (dict, types.MappingProxyType):
            return list(value.items())
        if kind in (set, frozenset):
            return sorted(value, key=lambda item: getattr(item, "__qualname__", None) or repr(item))
        if kind in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return [digest(value), value.dtype.names]
        if kind is types.CodeType:
            return bytecode.behaviour(value)
        if kind is types.FunctionType:
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, staticmethod | classmethod | types.MethodType):
            return [value.__func__, getattr(value, "__self__", None)]
        return self._instance(value)

    def _instance(self, value: Any) -> Iterable[object]:
        kind, library = type(value), str(type(value).__module__).partition(".")[0]
        is_output = isinstance(value, io.IOBase) and (value.closed or value.writable())
        if isinstance(value, _INERT) or is_output or any(value is known for known in _SEEDED):
            return []
        # These two would describe themselves with a number that differs in each process.
        if library == "numba" and hasattr(value, "py_func"):
            return [kind, value.py_func, value.targetoptions]
        if library == "torch" and hasattr(value, "detach"):
            return [kind, value.detach().cpu().double().numpy(), str(value.dtype)]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            if kind is np.ufunc:
                return [value.__name__]
            self.give_up(f"holds a {kind.__name__}, whose content cannot be read")
            return []
        if not isinstance(recipe, str):
            return [list(part) if isinstance(part, Iterator) else part for part in recipe]
        if hasattr(value, "cache_clear"):
            self.found.caches.append(value)
        # It is known by its name alone, as a compiled or a wrapped function is.
        home = sys.modules.get(getattr(value, "__module__", None) or "builtins")
        return [recipe, getattr(value, "__wrapped__", home)]

    def _is_own(self, module: str) -> bool:
        if is_own := is_own_module(module):
            self.found.modules.add(module)
        else:
            self.found.libraries.add(module.partition(".")[0])
        return is_own

    def _function(self, function: types.FunctionType) -> Iterator[object]:
        code, variables = function.__code__, function.__globals__
        is_own = self._is_own(variables.get("__name__") or "__main__")
        yield function.__module__, function.__qualname__
        # A library's inner function, such as a decorator's, may hold the user's values.
        if is_own or "<locals>" in code.co_qualname:
            yield function.__defaults__, function.__kwdefaults__, vars(function)
            yield [_content(cell) for cell in function.__closure__ or ()]
        if not is_own:
            return
        self.found.definitions.append(function)
        uses = bytecode.uses(code)
        for name in sorted(uses.opaque):
            self.give_up(f"calls {name} in {function.__qualname__}")
        yield code
        yield {name: variables[name] for name in sorted(uses.global_names) if name in variables}
        for statement in uses.imports:
            yield self._imported(statement, variables.get("__package__"))

    def _imported(self, statement: bytecode.Import, package: str | None) -> object:
        try:
            name = resolve_name("." * statement.level + statement.name, package)
            if not is_own_module(name):
                self.found.libraries.add(name.partition(".")[0])
                return name
            known = set(sys.modules)
            module = __import__(name, fromlist=statement.members)
        except Exception as error:  # The function may expect that. If not, it fails as it runs.
            return type(error).__name__
        self.has_imported |= bool(sys.modules.keys() - known)
        return module

    def _class(self, kind: type) -> Iterator[object]:
        yield kind.__module__, kind.__qualname__
        self.found.libraries.update(getattr(kind, "_imports_late", ()))
        if self._is_own(str(kind.__module__)):
            self.found.definitions.append(kind)
            yield type(kind), kind.__bases__, _compiled_file(sys.modules.get(kind.__module__))
            inherited = ChainMap(*(dict(vars(base)) for base in kind.__mro__[1:]))
            yield {  # Pickling leaves out what a class would inherit anyway.
                name: value
                for name, value in sorted(vars(kind).items())
                if name not in _BOOKKEEPING and value is not inherited.get(name, ...)
            }

    def _module(self, module: types.ModuleType) -> Iterator[object]:
        yield module.__name__
        if self._is_own(module.__name__):
            yield _compiled_file(module)
            yield {name: v for name, v in sorted(vars(module).items()) if not name.startswith("__")}


def _content(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has no value yet.
        return None


def _compiled_file(module: types.ModuleType | None) -> str | None:
    """An extension in C or Cython has no code that Python can read, so its file stands for it."""
    path = str(getattr(module, "__file__", ""))
    if not path.endswith((".so", ".pyd")):
        return None
    return uuid.uuid4().hex if edited_since_start(path) else file_digest(path)
