"""The tables, figures and references that go into an article."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

import hsi_exp
from hsi_exp.config.entries import Entry, Part, Study
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import Result
from hsi_exp.reporting.documents import write_report
from hsi_exp.reporting.owned import replace_files
from hsi_exp.reporting.references import bibliography
from hsi_exp.runtime.files import shipped_folder
from tests.helpers import ONE_JOB, TINY

AWKWARD = [
    "[a]_b 50% & #1 {x} $y$ ~^\\",
    "*Forêt Køge Łąka ñ ï",
    'Δάσος αβ "q" <a|b> a--b',
    "森林 Лес 🌲",
    "Buildings-Grass-Trees-Drives and other mixed surfaces of the town",
    "W" * 50,
]


def cell_of(name, right, classes=("a", "b"), seeds=(0, 1), seconds=1.0, scene="farm"):
    """Invented results: of each class's 100 test pixels, `right` are classified correctly."""
    count = len(classes)
    right = np.resize(right, count)
    confusion = (np.diag(right) + np.roll(np.diag(100 - right), 1, axis=1)).tolist()
    train = list(range(3, 3 + count))
    result = Result(0, confusion=confusion, train_by_class=train, seconds={"total": seconds})
    tags = dict.fromkeys(("citation", "version.hsi_exp", "git_commit", "code_version"), "")
    described = (name + scene, scene, name, name, "", "ten", list(seeds), [*range(1, count + 1)])
    colors, tags = [[9, 9, 9]] * count, tags | {"data_fingerprint": scene}
    cell = Cell(*described, list(classes), colors, {}, tags, "maps: false", [])
    cell.results = {seed: replace(result, seed=seed) for seed in seeds}
    return cell


def tables_of(folder, cells, published=None):
    entries = [Entry(c.dataset, "", c.method, key=c.key, seeds=c.seeds) for c in cells]
    entries[0].published = published
    write_report(folder, Study("s", "S", "", [Part("", "", entries)]), {c.key: c for c in cells})
    return {path.stem: path.read_text("utf-8") for path in folder.glob("tables/*.tex")}


def bold(text):
    return [value.split("$")[0] for value in re.findall(r"\\textbf\{(.*?)\}", text)]


def test_the_best_measured_value_is_bold_and_classes_have_their_pixels(tmp_path):
    cells = [cell_of("A", [90, 50], seconds=2), cell_of("B", [80, 70], seconds=3)]
    tables = tables_of(tmp_path, cells, {"oa": 99.0, "classes": [99.0, 99.0], "seconds": 0.1})
    by_class = tables["accuracy-by-class-farm-ten"]
    assert bold(by_class) == ["90.00", "70.00", "75.00", "75.00", "0.5000", "2.0"]
    assert "No. & Class & Train & Test & A" in by_class and "2 & b & 4 & 100 & 50.00" in by_class
    assert sorted(bold(tables["farm-ten"])) == ["0.5000", "2.0", "74.94", "75.00", "75.00"]
    assert not (tmp_path / "figures").exists()


def test_across_scenes_the_lowest_rank_and_distance_are_bold(tmp_path):
    scores = {("A", "x"): 90, ("B", "x"): 80, ("A", "y"): 70, ("B", "y"): 65}
    tables = tables_of(tmp_path, [cell_of(n, [v], scene=s) for (n, s), v in scores.items()])
    assert bold(tables["across-the-scenes-ten"]) == ["90.0", "70.0", "80.0", "1.0", "0.0", "0.0"]
    assert bold(tables["friedman-s-test-ten"]) == ["1.00"]


def test_nothing_is_bold_across_different_pixels(tmp_path):
    tables = tables_of(tmp_path, [cell_of("A", [90]), cell_of("B", [80], seeds=(5, 6))])
    assert not bold("".join(tables.values())) and "Nothing is in bold" in "".join(tables.values())


def test_old_results_show_no_training_pixels(tmp_path):
    cell = cell_of("A", [90])
    cell.results[1].train_by_class = []
    by_class = tables_of(tmp_path, [cell])["accuracy-by-class-farm-ten"]
    assert "1 & a & {--} & 100 &" in by_class and "stored without" in by_class


def test_an_earlier_report_goes_and_the_users_files_stay(tmp_path):
    (tmp_path / "references.bib").write_text("mine")
    replace_files(tmp_path, {f"tables/{name}.tex": b"1" for name in ("old", "edited", "kept")})
    (tmp_path / "tables/edited.tex").write_text("mine")
    shutil.copy(tmp_path / "tables/old.tex", tmp_path / "tables/copy.tex")
    for text in (b"2", b"3"):
        names = ("tables/edited.tex", "tables/kept.tex", "references.bib")
        replace_files(tmp_path, dict.fromkeys(names, text))
    assert {path.name: path.read_text() for path in tmp_path.rglob("[!.]*.*")} == {
        **dict.fromkeys(("references.bib", "edited.tex"), "mine"),
        **dict.fromkeys(("references_new.bib", "edited_new.tex", "kept.tex"), "3"),
        "copy.tex": "1",
    }


def test_every_published_method_has_its_references():
    keys = {}
    for path in shipped_folder("conf").glob("method/[!_]*.yaml"):
        cell = cell_of("m@il", [90], scene="x")
        cell.tags["citation"] = yaml.safe_load(path.read_text("utf-8"))["method"].get("citation")
        text = bibliography([cell])
        keys[path.stem] = re.findall(r"@\w+\{(\w+),", text)
        assert text.count("@") == len(keys[path.stem])
        assert "author =" not in text or path.stem != "spcm"
    assert keys["kcrt"] == ["yang2022wsskcrt", "li2015kcrt"] and keys["spcm"] == ["spcm2022"]
    without = {name for name, found in keys.items() if not found}
    assert without <= {"auto", "fusion", "position", "fdmfn", "external"}
    assert "10.4231/R7RX991C" in bibliography([cell_of("A", [90], scene="indian_pines")])


def compiled(folder):
    """Returns pdflatex's log. Shrinking is turned off, so that a table must fit as it is."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")
    lines = [r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"]
    lines += [r"\renewcommand{\resizebox}[3]{\mbox{#3}}{\sloppy\listoftables}"]
    lines += (rf"\input{{tables/{p.name}}}\clearpage" for p in sorted(folder.glob("tables/*")))
    lines += (
        rf"\noindent\includegraphics[width=\linewidth]{{figures/{path.name}}}\par"
        for path in sorted(folder.glob("figures/*.pdf"))
    )
    (folder / "paper.tex").write_text("\n".join([*lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    for _ in range(2):
        done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
    return (folder / "paper.log").read_text(errors="replace")


def faults(log):
    return re.findall(r"(?:Overfull|Float too large|Missing character|.*multiply).*", log)


@pytest.mark.slow
@pytest.mark.parametrize("count", [16, 70])
def test_ten_methods_with_awkward_names_fit_the_page(tmp_path, random, count):
    classes = [*AWKWARD, *(f"Class {n}" for n in range(count - len(AWKWARD)))]
    cells = [
        cell_of(name, random.integers(60, 101, count), classes, seconds=1234.5, scene=scene)
        for scene in (AWKWARD[0], AWKWARD[3], "farm")[: 3 if count == 16 else 1]
        for name in (*AWKWARD, "SVM", "svm", "MWASCK on MNF (learnt weights)", "WSSLNNKCRT")
    ]
    tables = tables_of(tmp_path, cells, {"oa": 99.0, "classes": [99.0] * count})
    assert len(tables) == (tmp_path / "tables.tex").read_text("utf-8").count(r"\caption")
    assert faults(compiled(tmp_path)) == []


@pytest.mark.slow
def test_a_study_compiles_and_is_written_again_from_the_store(cli):
    sweep = {"methods": ["crc"], "sweep": {"classifier.lam": [0.1, 1]}}
    plan = {"parts": {"all": {"methods": ["crc", "position"]}, "lam": sweep}}
    folder = hsi_exp.run_study(plan, *TINY, ONE_JOB).output
    assert faults(compiled(folder)) == []
    names = {path.stem for path in folder.glob("figures/*.pdf")}
    assert names == {path.stem for path in folder.glob("figures/*.png")}
    kinds = {"-".join(name.split("-")[:2]) for name in names}
    assert {"all-map", "all-maps", "all-legend", "all-confusion", "lam-synthetic"} <= kinds
    assert not any(b"/Type3" in path.read_bytes() for path in folder.glob("figures/*.pdf"))
    (truth,) = folder.glob("figures/*ground-truth.png")
    assert len(Image.open(truth).getcolors()) <= 5  # Four classes and black, and no blend of them.
    cli("report", "output=again")
    listed = [(home / ".report-files.json").read_text() for home in (folder, Path("again"))]
    assert listed[0] == listed[1]
