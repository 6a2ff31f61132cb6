"""Imports point the way that data flows."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import hsi_exp

PACKAGE = Path(hsi_exp.__file__).parent
LAYERS = [
    "errors",
    "old_names",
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
LAYERS += ["config", "tracking", "reporting", "studies", "commands", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_ones(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    assert files
    for path in files:
        for name in imports(path):
            if name[0] == "hsi_exp" and len(name) > 1:
                assert LAYERS.index(name[1]) <= LAYERS.index(layer), f"{path} imports {name}"
            assert name[0] != "mlflow" or layer == "tracking", f"{path} imports MLflow"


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


def test_no_modules_import_each_other():
    graph = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): {
            ".".join(name) for name in imports(path)
        }
        for path in PACKAGE.rglob("*.py")
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100
