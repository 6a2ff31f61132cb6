"""The docstrings' examples and the example scripts run, and the reference covers the interface."""

import doctest
import re
import runpy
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

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "hsi_exp").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]
EXAMPLES = {
    "ablation": r"no filter − WSSKCRT, whole +-\d",
    "map_from_arrays": r"Overall accuracy: [89]\d\.\d%",
    "own_classifier": r"[5-9]\d\.\d% with .*classifier__centring",
    "sweep": r"kcrt_ck +wsskcrt",
    "tuned_comparison": r"WSSKCRT: [789]\d\.\d% with .*features__window",
}
matplotlib.use("agg")


@pytest.mark.parametrize("name", MODULES)
@pytest.mark.slow
def test_the_examples_in_docstrings(name, workdir):
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted and not failed


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_the_example_scripts(path, workdir, capsys, monkeypatch):
    monkeypatch.setattr("hsi_exp.studies.workers.thread_count", lambda: 1)
    runpy.run_path(str(path))
    assert re.search(EXAMPLES[path.stem], capsys.readouterr().out)


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_the_tutorial_as_a_script(workdir, monkeypatch):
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
