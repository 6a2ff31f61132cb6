import csv
import html
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hsi_exp
from tests.helpers import ONE_JOB, TINY, mlflow_client, results, stored_runs, summary
from tests.writers import npy

STUDY = """\
title: <script>alert(1)</script>
datasets:
  my scene:
    dataset.image: x.npy
    dataset.labels: y.npy
    dataset.class_names: [Soil & rock, =1+1, <b>|*x*, 50%_mix $Forêt$]
repeats: 2
overrides: {split.fraction: 0.06}
parts:
  ablation:
    methods: [kcrt_ck]
    baseline: base
    splits: {random: {split: fraction}, blocks: {split: blocks}}
    settings:
      base: {features.window: 3}
      wide: {features.window: 9}
    published:
      my scene: {base: {oa: 12.34}}
  sweep:
    methods: [crc]
    repeats: 1
    overrides: {maps: false}
    sweep: {classifier.lam: [0.01, 1], classifier.beta: [0, 0.1]}
"""

pytestmark = pytest.mark.slow


def maps(folder):
    return sorted(path.name for path in Path(folder, "maps").iterdir())


@pytest.fixture(scope="module")
def printed(shared_cli, shared_folder, small_scene):
    """What a user's study prints in a dry run, and then in a real one."""
    (work := shared_folder / "work").mkdir()
    npy(work / "x.npy", small_scene.cube), npy(work / "y.npy", small_scene.labels)
    (work / "mine.yaml").write_text(STUDY, encoding="utf-16")
    return {
        "dry": shared_cli("study", "work/mine.yaml", "--dry-run"),
        "real": shared_cli("study", "work/mine.yaml", ONE_JOB, "output=out"),
    }


@pytest.fixture
def written(printed, in_shared_folder):
    """Reads a file of that study, whose folder is the current one."""
    return lambda name: Path("out", name).read_text("utf-8")


def test_a_dry_run_counts_the_repeats(printed):
    assert "Dry run: 12 repeats to run" in printed["dry"]


def test_a_setting_is_compared_with_the_baseline(printed):
    assert "KCRT-CK, wide − KCRT-CK, base" in printed["real"]


def test_a_published_figure_is_printed_once(printed):
    assert printed["real"].count("12.34") == 1


def test_each_repeat_has_its_own_row_and_run(written):
    rows = results("out")
    assert len(rows) == len({row["mlflow_run_id"] for row in rows}) == 12


def test_all_settings_get_the_buffer_of_the_widest_window(written):
    assert {row["split.buffer"] for row in results("out") if "blocks" in row["split"]} == {"4"}


def test_the_page_has_each_section(written):
    for text in ("side by side", "Confusion", "Tuning", "test accuracy"):
        assert text in html.unescape(written("report.html"))


def test_the_page_needs_no_other_file(written):
    page = written("report.html")
    assert "://" not in page
    assert page.count('src="') == page.count('src="data:image/png') > 8


def test_names_stay_text_in_the_page(written):
    page = written("report.html")
    assert "<script" not in page and "<b>|" not in page
    assert "Soil & rock" in html.unescape(page) and "<b>|*x*" in html.unescape(page)


def test_names_stay_text_in_a_spreadsheet(written):
    firsts = {row[0] for row in csv.reader(written("tables.csv").splitlines()) if row}
    assert {"'=1+1", "Soil & rock"} <= firsts


def test_names_stay_text_in_latex_and_the_rest_is_ascii(written):
    assert r"50\%\_mix \$Forêt\$" in written("tables.tex")
    assert written("tables.tex").replace("ê", "").isascii()


def test_names_stay_text_in_markdown(written):
    assert r"| \<b\>\|\*x\* |" in written("tables.md")


def test_class_names_and_the_report_are_logged(written):
    assert stored_runs("repeat")[0].data.tags["class.1"] == "Soil & rock"
    (report,) = stored_runs("report")
    assert "report.html" in {
        item.path for item in mlflow_client().list_artifacts(report.info.run_id)
    }


def test_only_the_part_that_wants_maps_has_them(written):
    assert len(maps("out")) == 4


def test_the_store_rebuilds_the_same_report(written, shared_cli):
    shared_cli("report", "mine", "output=again")
    for name in ("report.html", "results.csv", "tables.tex", *(f"maps/{n}" for n in maps("out"))):
        assert Path("again", name).read_bytes() == Path("out", name).read_bytes(), name


def test_a_misspelt_study_gets_a_suggestion(printed, shared_cli):
    assert "Did you mean 'mine'" in shared_cli("report", "mien", status=2)


def test_finished_runs_are_skipped_unless_something_changed(cli, monkeypatch):
    def run(*more):
        cli("run", *TINY, ONE_JOB, "method=crc", "maps=false", "output=out", *more)
        return [run["mlflow_run_id"] for run in summary("out")["runs"]]

    first = run()
    assert run() == first == run("repeats=2")[:1]
    assert [run.data.metrics["repeats"] for run in stored_runs("summary")] == [2]
    others = run("force=true") + run("dataset.seed=1") + run("classifier.lam=1")
    monkeypatch.setattr("hsi_exp.runtime.own_code.code_version", lambda: "next")
    assert len({*first, *others, *run()}) == 5
    cli("report", f"runs=[{first[0]},{others[2]}]", "output=two")
    assert len(results("two")) == 3


@pytest.mark.parametrize(("failure", "jobs"), [("raise KeyError('x')", 1), ("os._exit(9)", 2)])
def test_one_failing_cell_does_not_stop_the_rest(cli, failure, jobs):
    Path("mine/method").mkdir(parents=True)
    Path("mine/classifier").mkdir()
    Path(f"mine/broken{jobs}.py").write_text(
        "import os\nfrom sklearn.dummy import DummyClassifier\n"
        f"class Broken(DummyClassifier):\n    def fit(self, X, y):\n        {failure}\n"
    )
    Path("mine/classifier/broken.yaml").write_text(f"_target_: broken{jobs}.Broken\n")
    Path("mine/method/broken.yaml").write_text("defaults: [{override /classifier: broken}]\n")
    command = ("study", "quickstart", "-cd", "mine", *TINY, "methods=[broken,crc]", "repeats=1")
    printed = cli(*command, "maps=false", f"parallel.jobs={jobs}", "output=out", status=1)
    assert (
        "broken · synthetic · 10 per class at random · seed 0"
        in printed.split("Some runs failed")[1]
    )
    assert [row["method"] for row in results("out")] == ["crc"]
    assert "Failed" in Path("out/report.html").read_text(encoding="utf-8")


def test_impossible_cells_are_skipped_and_missing_scenes_listed(cli):
    Path("s.yaml").write_text(
        "datasets: [synthetic, ksc]\nmethods: {crc: {}, odd: {method: mwasck, features: spectra}}\n"
    )
    printed = cli("study", "s.yaml", "maps=false", "output=out", status=2)
    assert "Skipped mwasck on synthetic: CompositeSVM works on spatial" in printed
    assert "Put KSC.mat" in printed
    assert len(results("out")) == 1
    assert "add dataset=indian_pines" in cli("study", "wsskcrt", status=2)


QUICK = (*TINY, ONE_JOB, "tune=none")


def test_a_fixed_split_gets_differences_and_no_p_values(cli, small_scene, random):
    npy("train.npy", small_scene.labelled & (random.random(small_scene.labels.shape) < 0.1))
    fixed = (*TINY[:5], "split=masks", "split.train=train.npy", "methods=[crc,nsc]", "repeats=3")
    cli("study", "quickstart", *fixed, ONE_JOB, "maps=false", "output=out")
    assert "| Comparison | Δ OA, points |\n" in Path("out/tables.md").read_text("utf-8")
    for name in ("report.html", "tables.md", "tables.tex"):
        assert "every repeat has the same pixels" in Path("out", name).read_text("utf-8")


def test_several_scenes_get_a_summary_and_one_correction_for_all_splits(cli):
    scenes = "".join(
        f"  s{n}: {{dataset: synthetic, dataset.seed: {n}, dataset.bands: 8}}\n" for n in (1, 2)
    )
    splits = "splits: {random: {split: per_class, split.count: 3}, fields: {split: fields}}\n"
    Path("s.yaml").write_text(
        f"datasets:\n{scenes}{splits}methods: [position, crc, auto]\nrepeats: 3"
    )
    study = hsi_exp.run_study("s.yaml", ONE_JOB, "tune=none", "maps=false")
    oa = 100 * study.results.query("n_train == 18").pivot_table("oa", "method", "dataset")
    summary = study.tables["Across the scenes: random"].set_index("OA %").astype(float)
    behind = (oa.max() - oa).loc["crc"]
    expected = [oa.rank(ascending=False).loc["crc"].mean(), behind.mean(), behind.max()]
    np.testing.assert_allclose(summary.loc["CRC"].iloc[-3:], expected, atol=0.051)
    paired = study.tables["Paired differences: s1"][["p", "p (Holm)"]].astype(float)
    assert len(paired) == 6 and paired["p (Holm)"].min() == pytest.approx(
        6 * paired.p.min(), rel=0.1
    )
    assert "weight.fusion" in study.results and "Mean weights" in study.report.read_text("utf-8")


def test_a_folder_has_one_map_for_each_cell_of_its_last_report(cli):
    Path("s.yaml").write_text(
        "methods: [crc]\nsettings: {λ<1: {classifier.lam: 0.1}, λ>1: {classifier.lam: 9}}", "utf-8"
    )
    cli("study", "s.yaml", *QUICK, "output=out")
    assert len(maps("out")) == 2
    Path("out/maps/mine.png").touch()
    cli("study", "s.yaml", *QUICK, "output=out", "classifier.lam=9")
    assert len(maps("out")) == 2 and "mine.png" in maps("out")
    assert "report is of the last" in cli("report", "s")


def test_a_sweep_names_whatever_it_varies(cli):
    sweep = ("run", "-m", *QUICK, "method=crc", "maps=false", "output=out")
    cli(*sweep, "tune=none,holdout", "split.count=5,6")
    assert {row["setting"] for row in results("out")} == {"tune=none", "tune=holdout"}
    printed = cli(*sweep, "tune=none,holdout")
    assert "10 per class at random, split.validation=0.2" in printed
    assert f"An earlier command wrote {Path('2/seed-0')}, {Path('3/seed-0')} in" in printed


def test_a_split_on_the_command_line_applies_to_each_of_the_studys(cli):
    Path("s.yaml").write_text(
        "methods: [crc]\nsplits:\n  few: {split: per_class, split.count: 3}\n"
        "  many: {split: per_class, split.count: 9}\n  apart: {split: blocks, split.count: 9}\n"
    )
    cli("study", "s.yaml", *TINY[:5], ONE_JOB, "split=blocks", "maps=false", "output=out")
    page = Path("out/report.html").read_text("utf-8")
    assert [row["split"][:11] for row in results("out")] == ["3 per class", "9 per class"]
    assert "Paired differences" not in page


def test_a_scene_without_usable_labels_stops_a_study_before_it_starts(cli, small_scene):
    cube = small_scene.cube.copy()
    cube.reshape(-1, 12)[1:, 9] = np.nan
    files = (
        f"dataset.image={npy('x.npy', cube)}",
        f"dataset.labels={npy('y.npy', small_scene.labels)}",
    )
    printed = cli("study", "quickstart", "dataset=files", *files, "methods=[crc,nsc]", status=2)
    assert "dataset.drop_bands: [10]" in printed
    assert printed.count("lie on invalid pixels") == 1 and "Running" not in printed


def test_a_store_follows_its_folder(cli):
    study = ("study", "quickstart", *QUICK, "methods=[crc]", "maps=false", "output=out")
    shutil.move("mlruns", "old é")
    # In a process of its own, since MLflow remembers where a run's files are.
    first = [sys.executable, "-m", "hsi_exp", *study, "repeats=1", "tracking.uri=old é"]
    subprocess.run(first, check=True, capture_output=True)
    shutil.copytree("old é", "mlruns")
    before = sorted(Path("old é").rglob("*"))
    assert "already finished, and skipped: 1" in cli(*study, "repeats=2")
    assert sorted(Path("old é").rglob("*")) == before
    shutil.rmtree("old é")
    cli("report", "quickstart", "output=again")
    assert results("again") == results("out")

    shutil.rmtree("mlruns/artifacts")
    assert "are missing from" in cli(*study, "repeats=2", status=2)
    cli(*study, "repeats=2", "force=true")
