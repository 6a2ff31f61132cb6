"""A bug in the user's code is shown where it is."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hsi_exp
from hsi_exp.errors import RunsFailedError
from tests.helpers import ONE_JOB, TINY, config
from tests.studies import own_code

pytestmark = pytest.mark.slow

QUICK = (*TINY, "method=svm", "tune=none", "maps=false")


def classifier(name):
    return f"classifier._target_={own_code.__name__}.{name}"


def check_message(message, source):
    assert re.findall(r'File "(.*)", line \d+', message)[-1].endswith(("own_code.py", "broken.py"))
    assert message.count(source) == 1
    assert not re.search(r'File ".*(site-packages|hsi_exp/|test_own_failures)', message)
    [path] = re.findall(r"The whole traceback is in (.*)", message)
    whole = Path(path).read_text(encoding="utf-8")
    assert source in whole
    assert "hsi_exp" in whole


@pytest.mark.parametrize(
    ("override", "source", "status"),
    [
        (classifier("BadFit"), '{}["alpha"]', 1),
        (classifier("BadPredict"), "np.stack([X, X[1:]])", 1),
        (classifier("BadConstructor"), 'alpha + "1"', 2),
        (f"dataset._target_={own_code.__name__}.bad_scene", '{}["cube"]', 1),
    ],
)
def test_the_users_frames_are_shown_once(cli, override, source, status):
    words = [word for word in QUICK if not word.startswith("dataset") or "dataset" not in override]
    check_message(cli("run", *words, override, "repeats=2", ONE_JOB, status=status), source)


@pytest.mark.parametrize(
    ("source", "status"), [("import no_such_module", 2), ("x = 1 / 0", 1), ("def f(:", 1)]
)
def test_a_bug_at_import_is_shown(cli, workdir, monkeypatch, source, status):
    (workdir / "broken.py").write_text(source + "\n")
    monkeypatch.syspath_prepend(workdir)
    check_message(cli("run", *QUICK, "classifier._target_=broken.Mine", status=status), source)


def test_a_plain_mistake_has_no_frames(cli):
    for debug in ("debug=false", "debug=true"):
        assert "File " not in cli("run", *TINY, "features.window=-1", debug, status=2)


def test_a_study_with_several_jobs_shows_the_frames(workdir):
    plan = {"datasets": ["synthetic"], "methods": ["svm"], "repeats": 2}
    with pytest.raises(RunsFailedError, match="seeds 0, 1: KeyError") as caught:
        hsi_exp.run_study(plan, "tune=none", classifier("BadFit"), "parallel.jobs=2")
    check_message(str(caught.value), '{}["alpha"]')


def test_debug_raises_the_users_exception_in_this_process(workdir):
    with pytest.raises(KeyError) as caught:
        hsi_exp.run(*QUICK, classifier("BadFit"), "repeats=2", "parallel.jobs=2", "debug=true")
    assert caught.traceback[-1].name == "report"


def test_hydras_variable_means_debug(cli, monkeypatch):
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    with pytest.raises(KeyError):
        cli("run", *QUICK, classifier("BadFit"))
    with pytest.raises(TypeError):
        cli("run", *QUICK, classifier("BadConstructor"))


def test_debug_is_a_flag_and_not_part_of_the_key(cli):
    from hsi_exp.studies.plan import Planner

    assert "debug must be true or false" in cli("run", *QUICK, "debug=maybe", status=2)
    assert Planner().cell(config(*QUICK)).key == Planner().cell(config(*QUICK, "debug=true")).key


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_pdb_opens_in_the_users_frame_at_a_terminal(workdir):
    ours, theirs = os.openpty()
    os.write(ours, b"p open('seen', 'w').write(type(self).__name__)\nquit\n")
    command = [sys.executable, "-m", "hsi_exp", "run", *QUICK, classifier("BadPredict")]
    done = subprocess.run(
        [*command, "debug=true"],
        stdin=theirs,
        stdout=theirs,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        timeout=120,
    )
    os.close(ours)
    os.close(theirs)
    assert done.returncode == 1
    assert Path("seen").read_text() == "BadPredict"
