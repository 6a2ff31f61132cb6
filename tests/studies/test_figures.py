"""The papers' figures and tables, as study parts."""

import pytest

import hsi_exp
from hsi_exp.studies.stored import stored_study
from tests.helpers import ONE_JOB, TINY

SMALL = {key: int(v) if v.isdigit() else v for key, v in (text.split("=") for text in TINY)}


def pictures(study):
    return {(e.title, name) for e in study.elements if e.kind != "confusions" for name in e.items}


@pytest.mark.slow
def test_each_kind_of_figure_is_drawn_and_drawn_again_from_the_store(cli):
    sweep = {"methods": ["crc", "nsc"], "sweep": {"classifier.lam": [0.1, 1]}}
    narrow = {
        "features.search.window": [3, 5],
        "classifier.search": {"beta": [0, 1], "lam": [1, 2]},
    }
    parts = {
        "search": {"methods": {"crc": {}, "knccrt": {}, "wssdkcrt": narrow}},
        "spectra": {"methods": ["crc"]},
        "stages": {"methods": ["wasck_literal"], "overrides": {"cold": True}},
        "all_scores": sweep | {"overrides": {"tune.always": True}},
        "by_method": sweep,
    }
    plan = {"overrides": SMALL, "parts": {k: v | {"figure": k} for k, v in parts.items()}}
    study = hsi_exp.run_study(plan, ONE_JOB)
    drawn = pictures(study)
    assert {("", "CRC"), ("", "NSC"), ("Maps", "Training set"), ("Maps", "Test set")} <= drawn
    assert sum(title.startswith("Validation") for title, _ in drawn) == 1
    stages = study.tables["stages: Stages: synthetic"].iloc[0, 1:].astype(float)
    assert stages["Total"] == pytest.approx(stages[:-1].sum(), abs=0.03)
    (shares,) = (rows for title, rows in study.tables.items() if "importances" in title)
    assert shares["Importance"].astype(float).sum() == pytest.approx(1, abs=0.02)
    assert stored_study(None, None, None, None)[0].parts[1].spectra == study.study.parts[1].spectra
    cli("report", "output=again")


@pytest.mark.slow
def test_indian_pines_stands_in_offline(cli):
    printed = cli("study", "figures", "parts=[spcm_fig6a]", "--dry-run")
    assert "indian_pines" in printed and "Skipped ksc: Cannot download" in printed
    assert "Cannot download" in cli(
        "study", "figures", "parts=[spcm_fig6a]", "dataset=ksc", status=2
    )


@pytest.mark.slow
def test_seconds_leave_out_the_map_that_only_the_first_repeat_draws(workdir):
    first, second = hsi_exp.run("method=position", "repeats=2", ONE_JOB)["runs"]
    assert first["seconds"].keys() - second["seconds"].keys() == {"map"}
    stages = ("split", "tune", "features", "calibrate", "fit", "predict")
    assert first["seconds"]["total"] == pytest.approx(sum(first["seconds"][s] for s in stages))
