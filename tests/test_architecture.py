"""Imports point the way that data flows."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import grimp
import pytest

import hsi_exp

PACKAGE = Path(hsi_exp.__file__).parent
LAYERS = [
    "errors",
    "old_names",
    "__init__",
    "runtime",
    "data",
    "loading",
    "datasets",
    "splits",
    "features",
    "classifiers",
    "tuning",
    "models",
    "evaluation",
]
LAYERS += ["config", "tracking", "reporting", "maps", "studies", "commands", "cli", "__main__"]


def import_graph():
    return grimp.build_graph("hsi_exp", include_external_packages=True, cache_dir=None)


def own_imports(graph):
    own = {"hsi_exp", *graph.find_descendants("hsi_exp")}
    return sorted((a, b) for a in own for b in graph.find_modules_directly_imported_by(a) & own)


def wrong_way_imports(graph):
    def height(module):
        return LAYERS.index(f"{module}.__init__".split(".")[1])

    return [f"{a} imports {b}" for a, b in own_imports(graph) if height(b) > height(a)]


def public_names_imported_inside(graph):
    """`from hsi_exp import run` would hide from the other rules which layer it needs."""
    return [
        f"{module}: {found['line_contents']}"
        for module in graph.find_modules_that_directly_import("hsi_exp")
        for found in graph.get_import_details(importer=module, imported="hsi_exp")
        if set(re.findall(r"\w+", found["line_contents"])) & set(hsi_exp.__all__)
    ]


def circles(graph):
    order = graphlib.TopologicalSorter()
    for importer, imported in own_imports(graph):
        order.add(importer, imported)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        return [" is imported by ".join(error.args[1])]
    return []


def mlflow_outside_tracking(graph):
    importers = graph.find_modules_that_directly_import("mlflow")
    return sorted(importers - graph.find_descendants("hsi_exp.tracking"))


def readers_that_know_another(graph):
    readers = graph.find_children("hsi_exp.loading.formats")
    return [
        " imports ".join(chain)
        for pair in permutations(sorted(readers), 2)
        for chain in graph.find_shortest_chains(*pair)
    ]


#: For each rule, a file and a line that breaks the rule there.
FAULTS = {
    wrong_way_imports: ("data/scene.py", "from hsi_exp import tracking"),
    public_names_imported_inside: ("data/scene.py", "from hsi_exp import run"),
    circles: ("tuning/space.py", "from hsi_exp.tuning import search"),
    mlflow_outside_tracking: ("studies/plan.py", "from mlflow.entities import Run"),
    readers_that_know_another: ("loading/formats/envi.py", "from . import tables"),
}


@pytest.mark.parametrize("find", FAULTS)
def test_the_package_has_no(find):
    assert find(import_graph()) == []


@pytest.mark.parametrize("find", FAULTS)
def test_a_fault_planted_in_a_copy_is_found(find, tmp_path, monkeypatch):
    name, line = FAULTS[find]
    copy = shutil.copytree(PACKAGE, tmp_path / "hsi_exp", ignore=shutil.ignore_patterns("__py*"))
    with (copy / name).open("a", encoding="utf-8") as file:
        file.write(f"def planted():\n    {line}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "hsi_exp")  # Else grimp reads the one that is imported.
    assert name.removesuffix(".py").replace("/", ".") in " ".join(find(import_graph()))


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("main([]); main(['list'])", "mlflow numba sklearn torch"),
        (
            "hsi_exp.make_split('blocks').masks(hsi_exp.load_scene('synthetic')); "
            "hsi_exp.make_classifier('kcrt')",
            "mlflow hydra optuna torch",
        ),
        ("hsi_exp.make_method('crc').fit(hsi_exp.load_scene('synthetic'))", "mlflow matplotlib"),
        ("import hsi_exp.studies.workers, hsi_exp.commands.study", "mlflow matplotlib torch"),
    ],
    ids=["help and list", "notebook", "estimator", "workers and planning"],
)
@pytest.mark.slow
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    script = f"import sys, hsi_exp; from hsi_exp.cli import main; {code}; "
    script += f"sys.exit(' '.join(set({unwanted.split()}) & set(sys.modules)) or None)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_only_commands_print():
    for path in PACKAGE.rglob("*.py"):
        calls = [n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call)]
        if path.parent.name != "commands" and path.name != "cli.py":
            assert "print" not in {getattr(call.func, "id", "") for call in calls}, path
