"""A digest changes with whatever would change the work, and with nothing else."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from sklearn.feature_selection import SelectKBest, chi2, f_classif
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from hsi_exp.runtime import identity
from hsi_exp.runtime.own_code import code_of, running

#: Notebook cells that define `step`. Each has the number N in another kind of place.
CELLS = {
    "constant": "def step(x): return x * N",
    "default": "def step(x, n=N): return x * n",
    "keyword default": "def step(x, *, n=N): return x * n",
    "variable": "n = N\ndef step(x): return x * n",
    "helper": "def helper(): return N\ndef step(x): return [helper() for _ in x]",
    "closure": "step = (lambda n: lambda x: x * n)(N)",
    "partial": "from functools import *\nstep = update_wrapper(partial(pow, exp=N), pow)",
    "cached": "import functools\n@functools.cache\ndef step(): return N",
    "decorated": "import contextlib\n@contextlib.contextmanager\ndef step(): yield N",
    "array": "import numpy as np\nw = np.ones(9999); w[5000] = N\ndef step(x): return x * w",
    "table": "import pandas as pd\nw = pd.DataFrame({'a': [N]})\ndef step(x): return w",
    "set": "def step(x): return x in {'a', 'b', 'c', N}",
    "attribute": "def step(x): return x\nstep.radius = N",
    "base class": "class Base:\n def fit(self): return N\nclass Own(Base): pass\nstep = Own()",
    "class value": "class Own:\n n = N\nstep = Own()",
    "property": "class Own:\n @property\n def n(self): return N\nstep = Own()",
    "static": "class Own:\n @staticmethod\n def n(): return N\nstep = Own()",
    "slots": "class Own:\n __slots__ = ['n']\nstep = Own(); step.n = N",
    "dataclass": "from dataclasses import *\n@dataclass\nclass Own:\n n: int = N\nstep = Own",
    "enum": "import enum\nclass Own(enum.Enum):\n A = N\nstep = Own.A",
    "recursion": "def other(x): return step(x) + N\ndef step(x): return other(x)",
    "numba": "import numba\n@numba.njit\ndef step(x): return x * N",
    "generator": "import numpy as np\nr = np.random.default_rng(N)\ndef step(): return r.random()",
    "library parts": "from numpy.random import normal\nfrom random import random\n"
    "from numpy import exp\nimport logging, threading, sys\n"
    "kept = logging.getLogger('a'), threading.Lock(), sys.stdout\n"
    "def step(): return normal(), random(), exp(N), kept",
    "pipeline": "from sklearn.pipeline import *\nfrom sklearn.base import *\n"
    "class Own(TransformerMixin, BaseEstimator):\n def fit(self, X, y=None, extra=1): return self\n"
    " def transform(self, X): return super().__repr__() * N\nstep = make_pipeline(Own())",
    "features": "from hsi_exp.features.base import Features\nfrom dataclasses import *\n"
    "@dataclass(kw_only=True, eq=False)\nclass Own(Features):\n n: int = N\nstep = Own()",
}


def defined(cell, number=1):
    variables = {"__name__": "__main__"}
    exec(cell.replace("N", str(number)).replace(f"{number}one", "None"), variables)
    return variables["step"]


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_a_cell_that_runs_again_is_new_code_only_if_it_was_edited(cell):
    first, moved, edited = (
        code_of(defined(text, number))
        for text, number in [(cell, 1), (f"# 1\n{cell}", 1), (cell, 2)]
    )
    assert not first.unknown
    assert first.key == moved.key != edited.key


@pytest.mark.slow
def test_a_digest_is_the_same_in_another_process_that_gets_the_code_by_pickle(tmp_path):
    import cloudpickle

    steps = {name: defined(cell) for name, cell in CELLS.items()}
    del steps["cached"], steps["library parts"], steps["slots"]  # These do not survive pickling.
    (tmp_path / "steps").write_bytes(cloudpickle.dumps(steps))
    script = (
        "import pickle; from hsi_exp.runtime.own_code import code_of\n"
        "for name, step in pickle.load(open('steps', 'rb')).items(): print(name, code_of(step).key)"
    )
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found.splitlines() == [f"{name} {code_of(s).key}" for name, s in steps.items()]


def test_a_librarys_function_counts_by_its_name_and_not_its_address():
    keys = [code_of(make_pipeline(SelectKBest(f), SVC())).key for f in (f_classif, f_classif, chi2)]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("def step(text): return eval(text)", "calls eval in step"),
        ("import importlib\ndef step(n): return importlib.import_module(n)", "calls import_module"),
        ("items = (n for n in [1])\ndef step(): return next(items)", "holds a generator"),
    ],
)
def test_code_that_cannot_be_known_is_never_the_same(cell, reason):
    step = defined(cell)
    assert reason in code_of(step).unknown
    assert code_of(step).key != code_of(step).key


def test_what_code_counts_as_it_runs_is_no_edit():
    step = defined("calls = []\ndef step(): calls.append(1)")
    with running(step) as before:
        step()
    assert code_of(step).key == before.key
    step.__globals__["calls"].append("by hand")
    assert code_of(step).key != before.key


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Writes a file into a stand-in for our package, and gives the code version afterwards."""

    def version_with(name, age=3600):
        (file := tmp_path / name).parent.mkdir(exist_ok=True)
        file.write_text(name)
        os.utime(file, (time.time() - age,) * 2)
        return identity.present_code_version()

    monkeypatch.setattr(identity, "_PACKAGE", Path(tmp_path))
    monkeypatch.setattr(identity, "_STARTED", time.time() - 60)
    yield version_with
    identity.code_version.cache_clear()


def test_a_new_folder_of_ours_is_part_of_the_code_version(package):
    assert package("data/a.py") == package("reporting/b.py") != package("brand_new/c.py")


def test_our_file_that_is_edited_while_python_is_open_gives_a_version_of_its_own(package):
    assert package("data/a.py") != package("data/a.py", age=1)
