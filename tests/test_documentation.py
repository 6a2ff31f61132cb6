"""The code in docstrings and in the manual runs, and the reference covers the interface."""

import ast
import doctest
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import matplotlib
import numpy as np
import pytest

import hsi_exp
from hsi_exp.old_names import MOVED

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "hsi_exp").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]
matplotlib.use("agg")


@pytest.mark.parametrize("name", MODULES)
@pytest.mark.slow
def test_the_examples_in_docstrings(name, workdir):
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted and not failed


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_each_example_has_a_title_a_description_and_a_plot(path):
    """`make docs` runs the examples, and fails if one of them does."""
    source = path.read_text("utf-8")
    assert re.fullmatch(r".+\n=+\n\n(?s:.+)\.", ast.get_docstring(ast.parse(source)))
    assert source.endswith("plt.show()\n")


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_the_tutorial_prints_the_accuracies_that_it_shows(cli):
    def accuracies(text):
        rows = re.findall(r"^ *(Position only|SVM|WSSKCRT) +([\d.]+)", text, re.MULTILINE)
        return {method: float(oa) for method, oa in rows}

    commands = [line for line in blocks("tutorial.md", "sh") if line.startswith("hsi-exp run")]
    tables = list(filter(None, map(accuracies, blocks("tutorial.md", "text"))))
    assert commands
    for command, shown in zip(commands, tables, strict=True):
        printed = cli(*shlex.split(command)[1:], "maps=false", "parallel.jobs=1")
        assert accuracies(printed) == pytest.approx(shown, abs=0.5)


def test_the_page_on_upgrading_lists_each_name_that_has_moved():
    text = (ROOT / "docs/upgrading.md").read_text("utf-8")
    assert dict(re.findall(r"^\| `(\S+)` \| `(\S+)` \|$", text, re.MULTILINE)) == MOVED


@pytest.mark.slow
def test_the_guide_to_your_own_method_as_a_script(workdir, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    Path("idea.py").write_text("\n".join(blocks("extending.md", "python")), "utf-8")
    ran = subprocess.run(
        [sys.executable, "-X", "utf8", "idea.py"], capture_output=True, encoding="utf-8"
    )
    assert ran.returncode == 0, ran.stderr
    assert "mine − MWASCK" in ran.stdout
    stored = hsi_exp.load_results(experiment="surroundings")
    oa = stored.groupby(["method", "setting"]).oa.mean()
    assert len(oa) == 5 and oa["mwasck", ""] > 0.7
    assert oa["mine", ""] > oa["mine", "no smoothing"] + 0.1


@pytest.mark.slow
def test_the_recipes_for_configs(cli, small_scene, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    text = (ROOT / "docs/own-configs.md").read_text("utf-8")
    for name, content in re.findall(r"`(mine/\S+)`[^`]*:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content, "utf-8")
    np.save("scene.npy", small_scene.cube)
    np.save("labels.npy", np.where(small_scene.labels > 2, 0, small_scene.labels))
    quick = "dataset.image=scene.npy dataset.labels=labels.npy maps=false parallel.jobs=1"
    for line in blocks("own-configs.md", "sh")[0].splitlines():
        cli(*shlex.split(f"{line} {quick} repeats=1 tune.folds=2")[1:])
    stored = hsi_exp.load_results(experiment="hsi-exp")
    assert {"features.step", "classifier.svc__C", "classifier.max_features"} < set(stored)
    assert set(hsi_exp.load_results(study="quickstart").method) == {"smooth_forest", "fusion"}


def test_all_that_users_call_or_name_is_in_the_reference_with_an_example():
    configs = "".join(path.read_text("utf-8") for path in (ROOT / "conf").rglob("*.yaml"))
    names = set(re.findall(r"_target_: (hsi_exp\S+)", configs))
    names |= {f"hsi_exp.{name}" for name in hsi_exp.__all__}
    reference = (ROOT / "docs/api.rst").read_text("utf-8").split()
    for name in names:
        assert name in reference
        assert ">>> " in resolve_name(name).__doc__, name
