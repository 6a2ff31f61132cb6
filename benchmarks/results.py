"""python -m benchmarks.results FOLDER [NAME ...] writes the tables of docs/results.md.

Each study runs into FOLDER/NAME, unless its results are there, so empty FOLDER when the code has
changed. Under HSI_EXP_TEST_DATA, the six scenes are read from scenes/, the sample of Pavia
University from tables/, and the fixed split of Indian Pines from labels/.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import hsi_exp
from benchmarks import calibration as calibration_tables
from benchmarks import pavia_tables
from benchmarks import unfamiliar as unfamiliar_tables
from benchmarks.documents import write_table
from benchmarks.edges import with_edge_scores
from benchmarks.folds import error_tables, errors, real_scene
from hsi_exp.config.overrides import parse
from hsi_exp.config.study_file import load_study, study_path
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.evaluation.statistics import holm, paired_difference

FORMS = "wasck,wasck_mnf,mwasck,mwasck_literal,mwasck_mnf,asmgssk,asmgssk_mnf"
PINES = "dataset=indian_pines"
DATA = Path(os.environ["HSI_EXP_TEST_DATA"]).resolve()
FEW_LABELS = "benchmark", "splits=[10 per class]"
SCALINGS = (
    "benchmark",
    f"methods=[{','.join(pavia_tables.METHODS['lnncrt'])}]",
    *("splits=[fraction]", "seed=100", "repeats=2", "tune.grid_limit=400"),
)
STUDIES = {
    "benchmark": ("benchmark",),
    "forms": (*FEW_LABELS, f"methods=[{FORMS}]"),
    "wide_lcem": (*FEW_LABELS, "methods=[lcem]", "features.search.window=[9,13,17,21,25]"),
    "fixed": (
        *("benchmark", PINES, "repeats=1", "splits=[masks]", "split.own_labels=true"),
        f"split.train='{DATA}/labels/IndianTR123_temp123.tif'",
        f"split.test='{DATA}/labels/IndianTE123_temp123.tif'",
    ),
    "max": SCALINGS,
    "band_range": (*SCALINGS, "features.scaling=band_range"),
    "table2": ("mwasck", "parts=[table2]", "splits=[random]", "maps=false"),
    "table4": ("mwasck", "parts=[table4]", PINES, "methods=[mwasck]", "maps=false"),
    "networks4": ("mwasck", "parts=[table4]", PINES, "methods=[cnn1d,cdcnn,drcnn]", "repeats=1"),
    "table5": ("mwasck", "parts=[table5]", PINES, "methods=[fdmfn,mwasck]", "repeats=1"),
    "fusion": ("fusion", "parts=[rivals]", "methods=[mwasck,fusion]"),
}
SPLITS = {"random": "at random", "blocks": "in blocks", "fields": "in other fields"}
HEADINGS = {"random": "At random", "blocks": "In blocks", "fields": "In other fields"}


def measured(name):
    folder = Path(sys.argv[1], name)
    if not (folder / "results.csv").exists():
        hsi_exp.run_study(
            *STUDIES[name], f"output={folder}", f"tracking.uri={folder.parent}/mlruns"
        )
    return pd.read_csv(folder / "results.csv")


def by_scene(results, split="at random"):
    """Mean OA, with a row for each method, the best first."""
    own = results[results.split.str.contains(split)]
    table = 100 * own.groupby(["method", "dataset"], sort=False).oa.mean().unstack(sort=False)
    table = table.rename(columns=scene_title)
    return table.loc[table.mean(axis=1).sort_values(ascending=False).index]


def scene_title(name):
    return name.replace("_", " ").title()


def scene_rows(table):
    behind = table.max() - table
    table = table.assign(
        Mean=table.mean(axis=1), Behind=behind.mean(axis=1), Worst=behind.max(axis=1)
    )
    return table_rows("OA %", table.rename(index="`{}`".format))


def table_rows(corner, table, style="{:.1f}"):
    return [[corner, *table], *([name, *row.map(style.format)] for name, row in table.iterrows())]


def benchmark():
    results = measured("benchmark")
    tables = {name: by_scene(results, text) for name, text in SPLITS.items()}
    yield from ((name, scene_rows(table)) for name, table in tables.items())
    yield "headline", headline_rows(tables)


def headline_rows(tables):
    yield [
        "Mean OA %",
        *(f"{HEADINGS[name]}, {table.shape[1]} scenes" for name, table in tables.items()),
    ]
    for method in ("auto", "fusion", "mwasck", "wsskcrt", "svm", "rf", "position"):
        yield [f"`{method}`", *(f"{table.loc[method].mean():.1f}" for table in tables.values())]


def regions():
    """The measure by which the benchmark study decides which scenes have real fields."""
    rows = [["Scene", "Regions", "Median region, pixels", "Largest region, % of labels"]]
    for name in read_yaml(study_path("benchmark"))["datasets"]:
        scene = real_scene(name, DATA / "scenes")
        sizes = np.unique(scene.fields[scene.labelled], return_counts=True)[1]
        rows.append(
            [
                name,
                str(len(sizes)),
                f"{np.median(sizes):.1f}",
                f"{100 * sizes.max() / sizes.sum():.0f}",
            ]
        )
    yield "regions", rows


def folds():
    yield from error_tables(errors(DATA / "scenes", range(5)))


def calibration():
    yield "calibration", calibration_tables.rows(DATA / "scenes", range(5))


def unfamiliar():
    yield "unfamiliar", unfamiliar_tables.rows(DATA / "scenes")


def matrices():
    own = measured("benchmark").query("method in ['lcem', 'spcm'] and split.str.contains('random')")
    scores = with_edge_scores(own, Path(sys.argv[1], "mlruns"))
    scores["dataset"] = scores.dataset.map(scene_title)
    columns = ["oa", "edges", "inside", "edge_share"]
    means = 100 * scores.groupby(["method", "dataset"], sort=False)[columns].mean()
    lcem, lead = means.loc["lcem"], means.loc["spcm"] - means.loc["lcem"]
    table = pd.DataFrame(
        {
            "LCEM, OA %": lcem.oa,
            "SPCM, OA %": means.loc["spcm"].oa,
            "SPCM's lead at edges": lead.edges,
            "SPCM's lead inside": lead.inside,
            "Pixels at edges, %": lcem.edge_share,
            "LCEM with windows up to 25, OA %": by_scene(measured("wide_lcem")).loc["lcem"],
        },
        index=lcem.index,
    )
    table.loc["Mean"] = table.mean()
    yield "matrices", table_rows("Scene", table)


def fixed():
    results = measured("fixed").sort_values("oa", ascending=False)
    results = results.set_index(results.method.map("`{}`".format))
    table = {
        "OA %": results.oa,
        "AA %": results.aa,
        "Kappa x 100": results.kappa,
        "Test pixels in trained fields, %": 1 - results.unseen_share,
    }
    yield "fixed", table_rows("Method", 100 * pd.DataFrame(table))


def scalings():
    before, after = (by_scene(measured(name)) for name in ("max", "band_range"))
    gain = (after - before).loc[list(pavia_tables.METHODS["lnncrt"]), before.columns]
    gain = gain.assign(Mean=gain.mean(axis=1)).rename(index="`{}`".format)
    yield "scalings", table_rows("Gain in OA", gain, "{:+.1f}")


def forms():
    yield "forms", scene_rows(by_scene(measured("forms")))


def _against_published(results, part):
    entries = load_study("mwasck", parse([f"parts=[{part}]", PINES])).entries
    published = {(e.method, e.split.split(" ")[0]): e.published for e in entries if e.published}
    yield ["Method", "Training pixels", "Repeats", "OA %", "Published", "AA %", "Published"]
    for (method, split), own in results.groupby(["method", "split"], sort=False):
        keys = [(method, name) for name in (split.split(" ")[0], "random", "")]
        paper = next((published[key] for key in keys if key in published), {})
        spread = f" ± {100 * own.oa.std():.2f}" if len(own) > 1 else ""
        oa, aa = (f"{paper[name]:.2f}" if name in paper else "" for name in ("oa", "aa"))
        ours = f"{100 * own.oa.mean():.2f}{spread}", f"{100 * own.aa.mean():.2f}"
        yield [
            f"`{method}`",
            split.removesuffix(" at random"),
            str(len(own)),
            ours[0],
            oa,
            ours[1],
            aa,
        ]


def mwasck():
    yield "table2", _against_published(measured("table2"), "table2")
    both = pd.concat([measured("networks4"), measured("table4")])
    yield "table4", (row[:5] for row in _against_published(both, "table4"))
    yield "table5", _against_published(measured("table5"), "table5")


def fusion():
    scores = measured("fusion").set_index(["split", "method", "seed"]).oa
    splits = scores.index.unique("split")
    found = [
        paired_difference(*(dict(scores.sort_index()[s, m]) for m in ("fusion", "mwasck")))
        for s in splits
    ]
    rows = [["Split", "Fusion, OA %", "Lead over MWASCK", "p", "p (Holm)"]]
    for split, lead, corrected in zip(splits, found, holm([lead.p for lead in found]), strict=True):
        oa = 100 * scores.sort_index()[split, "fusion"].mean()
        rows.append(
            [split, f"{oa:.2f}", f"{100 * lead.mean:+.2f}", f"{lead.p:.2g}", f"{corrected:.2g}"]
        )
    yield "fusion", rows


def pavia():
    yield "pavia", pavia_tables.rows(DATA / "tables" / "pavia_university.npz", 3)


if __name__ == "__main__":
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("HSI_EXP_DATA", str(DATA / "scenes"))
    sections = {
        section.__name__: section
        for section in (
            benchmark,
            matrices,
            fixed,
            regions,
            folds,
            calibration,
            unfamiliar,
            forms,
            mwasck,
            fusion,
            pavia,
            scalings,
        )
    }
    for chosen in sys.argv[2:] or sections:
        for place, content in sections[chosen]():
            write_table(place, content)
