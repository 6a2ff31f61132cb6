"""What a compiled function does and uses, apart from its file, line numbers and comments."""

import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType

#: These reach code that is only known once they run.
_OPAQUE_BUILTINS = ("eval", "exec", "globals")
_IMPORTERS = ("import_module", "__import__")


@dataclass(frozen=True)
class Import:
    """The arguments of an import statement."""

    name: str
    members: tuple[str, ...] = ()
    level: int = 0


@dataclass
class Uses:
    """`opaque` names the calls whose target cannot be read from the code."""

    global_names: set[str] = field(default_factory=set)
    imports: list[Import] = field(default_factory=list)
    opaque: set[str] = field(default_factory=set)


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def behaviour(code: CodeType) -> tuple[object, ...]:
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_exceptiontable, code.co_consts, counts, names


def uses(code: CodeType) -> Uses:
    found = Uses()
    for part in nested(code):
        steps = [
            s for s in dis.get_instructions(part) if s.opname not in ("EXTENDED_ARG", "PUSH_NULL")
        ]
        for number, step in enumerate(steps):
            is_global = step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
            if is_global:
                found.global_names.add(step.argval)
            if step.opname == "IMPORT_NAME":
                level, members = steps[number - 2].argval, steps[number - 1].argval
                found.imports.append(Import(step.argval, members or (), level))
            elif is_global and step.argval in _OPAQUE_BUILTINS:
                found.opaque.add(step.argval)
            elif step.opname.startswith("LOAD_") and step.argval in _IMPORTERS:
                argument, then = steps[number + 1], steps[min(number + 2, len(steps) - 1)]
                if argument.opname == "LOAD_CONST" and then.opname.endswith("CALL"):
                    found.imports.append(Import(str(argument.argval)))
                else:
                    found.opaque.add(step.argval)
    return found
