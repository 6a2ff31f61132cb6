"""Repeats and models on their way to a worker, which only runs the very code that was planned."""

import importlib
import io
import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
from sklearn.base import clone

from hsi_exp.evaluation.repeat import Repeat, run_repeat, steps_of
from hsi_exp.evaluation.result import Outcome
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.cache import cache_folder
from hsi_exp.runtime.data_files import changed_files, files_read
from hsi_exp.runtime.files import atomic
from hsi_exp.runtime.identity import code_version, digest, present_code_version
from hsi_exp.runtime.own_code import Code, code_of

_importing = threading.Lock()
_senders: WeakValueDictionary[str, "Sender"] = WeakValueDictionary()


@dataclass(frozen=True)
class OwnModules:
    """The user's packages, the folders that those were imported from, and their files' content."""

    packages: list[str]
    folders: list[str]
    sources: dict[str, bytes]


@dataclass(frozen=True)
class Parcel:
    """A model, or an estimator and a splitter, with what a worker needs to import their modules."""

    sender: str
    code_version: str
    #: None if they cannot be pickled.
    pickled: bytes | None
    #: The digests of their code that show a worker to have the same.
    digests: tuple[str, ...]
    modules: OwnModules

    @classmethod
    def of(cls, objects: tuple[object, ...], code: Code) -> "Parcel":
        try:
            pickled = cloudpickle.dumps(objects)
        except Exception:
            pickled = None
        digests = code.own, code.as_written
        return cls(uuid.uuid4().hex, code_version(), pickled, digests, modules_of(code))


class Sender:
    """Packs the repeats of one cell, and unpacks their outcomes."""

    def __init__(self, repeat: Repeat) -> None:
        self.objects = repeat.estimator, repeat.splitter
        self.code = code_of(*repeat.steps)
        self.parcel = Parcel.of(self.objects, self.code)
        _senders[self.parcel.sender] = self

    @staticmethod
    def for_each(repeats: list[Repeat]) -> list["Sender"]:
        distinct = {(id(r.estimator), id(r.splitter)): r for r in repeats}
        senders = {key: Sender(repeat) for key, repeat in distinct.items()}
        return [senders[id(r.estimator), id(r.splitter)] for r in repeats]

    def unpack(self, pickled: bytes) -> Outcome:
        reader = _Reader(io.BytesIO(pickled))
        reader.definitions = self.code.definitions
        outcome: Outcome = reader.load()
        return outcome


def without_steps(repeat: Repeat) -> Repeat:
    return _with_steps(repeat, None, None)


def _with_steps(repeat: Repeat, estimator: Any, splitter: Any) -> Repeat:
    return replace(repeat, estimator=estimator, splitter=splitter)


def run_parcel(parcel: Parcel, repeat: Repeat, journal: Path) -> bytes | None:
    """The packed outcome, or None if this worker cannot get the sender's code."""
    opened = _opened(parcel, steps_of)
    if opened is None:
        return None
    objects, code = opened
    repeat = _with_steps(repeat, *objects)
    outcome = run_repeat(repeat, journal)
    try:
        return _packed(outcome, code)
    except Exception as error:
        outcome.result.notes.append(f"The model was not saved: {error}")
        return _packed(replace(outcome, model=None), code)


def packed_model(model: TrainedModel) -> Parcel:
    return Parcel.of((model,), code_of(*_unfitted_steps(model)))


def unpacked_model(parcel: Parcel) -> TrainedModel | None:
    """None if this worker cannot get the sender's code."""
    opened = _opened(parcel, _unfitted_steps)
    return None if opened is None else opened[0][0]


def _unfitted_steps(model: TrainedModel) -> tuple[object, ...]:
    return clone(model.features), clone(model.classifier)


def _opened(
    parcel: Parcel, steps: Callable[..., tuple[object, ...]]
) -> tuple[tuple[Any, ...], Code] | None:
    """The parcel's objects and their code. `steps` picks from them what may hold a user's code."""
    if sender := _senders.get(parcel.sender):  # The worker is a thread of the sender's process.
        return sender.objects, sender.code
    if parcel.code_version != present_code_version():
        return None
    with _importing:
        # A worker outlives a command, and may hold a module or data as they were before an edit.
        for imports_anew in (False, True):
            if imports_anew:
                _forget_modules(parcel.modules)
            try:
                objects = pickle.loads(parcel.pickled or b"")
            except Exception:
                continue
            code = code_of(*steps(*objects))
            is_the_same = {code.own, code.as_written} & set(parcel.digests)
            if is_the_same and (imports_anew or not changed_files(files_read(code))):
                return objects, code
    return None


def modules_of(code: Code) -> OwnModules:
    packages = sorted({name.partition(".")[0] for name in code.modules} - {"__main__"})
    folders, sources = set(), {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in packages:
            file = Path(getattr(module, "__file__", None) or "")
            depth = name.count(".") + (file.stem == "__init__")
            if file.is_file() and depth < len(file.parents):
                folders.add(str(folder := file.parents[depth]))
                sources[file.relative_to(folder).as_posix()] = file.read_bytes()
    return OwnModules(packages, sorted(folders), sources)


def _forget_modules(modules: OwnModules) -> None:
    """The next import takes the sender's files, or copies of them on a machine without those."""
    folders = modules.folders
    if not all(any(Path(f, name).is_file() for f in folders) for name in modules.sources):
        copies = cache_folder() / "code" / digest(repr(modules.sources))
        for name, content in modules.sources.items():
            with atomic(copies / name) as scratch:
                scratch.write_bytes(content)
        folders = [str(copies)]
    sys.path[:] = dict.fromkeys([*folders, *sys.path])
    for name in [name for name in sys.modules if name.partition(".")[0] in modules.packages]:
        del sys.modules[name]
    importlib.invalidate_caches()


def _packed(outcome: Outcome, code: Code) -> bytes:
    writer = _Writer(file := io.BytesIO())
    writer.numbers = {id(definition): n for n, definition in enumerate(code.definitions)}
    writer.dump(outcome)
    return file.getvalue()


class _Writer(cloudpickle.Pickler):
    """The user's classes go back as numbers. Copies would overwrite a notebook's own methods."""

    numbers: dict[int, int]

    def persistent_id(self, value: object) -> int | None:
        return self.numbers.get(id(value))


class _Reader(pickle.Unpickler):
    definitions: list[Any]

    def persistent_load(self, number: int) -> Any:
        return self.definitions[number]
