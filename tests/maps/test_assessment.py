import json

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import rasterio.warp
import shapely
from pytest import approx

import hsi_exp
from hsi_exp.maps.estimators import Strata
from hsi_exp.maps.reference import class_of
from tests.writers import gdal

EQUAL_AREA = "EPSG:6933"


def write_map(path, values, width=100):
    values = np.asarray(values, "uint8").reshape(-1, width)
    transform = rasterio.Affine(30, 0, 0, 0, -30, 0)
    with rasterio.open(
        path, "w", "GTiff", width, len(values), 1, EQUAL_AREA, transform, "uint8", nodata=0
    ) as file:
        file.write(values, 1)
    return path


def at(pixels, reference, width=100):
    rows, columns = np.divmod(pixels, width)
    return pd.DataFrame({"x": 30 * columns + 15.25, "y": -30 * rows - 15.5, "reference": reference})


@pytest.fixture
def small(tmp_path):
    """Classes of 600, 300 and 100 pixels above no-data, with ten points and an OA of 0.86."""
    path = write_map(tmp_path / "map.tif", np.repeat([1, 2, 3, 0], [600, 300, 100, 100]))
    truth = [1] * 9 + [2] + [2] * 8 + [1, 3] + [3] * 8 + [1, 2]
    return path, at(np.r_[0:10, 600:610, 900:910], truth).astype({"reference": object})


def test_olofssons_example(tmp_path):
    pixels = np.array([200, 150, 3200, 6450]) * 10  # A hundredth of the published map.
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    starts = np.cumsum(pixels) - pixels
    places = np.concatenate([s + np.arange(n) for s, n in zip(starts, counts.sum(1), strict=True)])
    found = hsi_exp.assess(
        write_map(tmp_path / "map.tif", np.repeat([1, 2, 3, 4], pixels)),
        at(places, np.repeat([1, 2, 3, 4] * 4, counts.flat)),
    )
    assert (found.oa, found.oa_se) == approx((0.94651, 0.00943), abs=1e-5)
    for key, published in {
        "users": [0.88, 0.73333, 0.92727, 0.96308],
        "users_se": [0.03778, 0.05141, 0.02028, 0.01048],
        "producers": [0.74866, 0.84716, 0.93451, 0.96161],
        "producers_se": [0.10883, 0.12980, 0.01751, 0.00937],
    }.items():
        assert list(found.classes[key]) == approx(published, abs=1e-5)
    areas = 100 * found.classes[["area_ha", "area_ha_se"]]
    assert list(areas.area_ha) == approx([21157.76, 11686.15, 285769.93, 581386.15], rel=1e-5)
    assert list(areas.area_ha_se) == approx([3141.65, 1916.24, 7913.18, 8306.97], rel=1e-5)
    assert (found.counts.to_numpy() == counts).all()
    assert "random sample" in " ".join(found.notes)


@pytest.mark.parametrize("told_by", ["strata", "columns"])
def test_stehmans_example(tmp_path, told_by):
    mapped, truth = (
        ["_ABCD".index(letter) for letter in letters]
        for letters in (
            "AAAAAAABBBABBBBBBBBBBBCCCCCCBBDDDDDDDDDD",
            "AAAAACBABCABBBBBAABBCCCCCDDBBADDDDDDDCCB",
        )
    )
    strata = np.repeat([1, 2, 3, 4], [400, 300, 200, 100])
    places, values = np.r_[0:10, 400:410, 700:710, 900:910], strata.copy()
    values[places] = mapped
    points, options = at(places, truth), {"strata": write_map(tmp_path / "strata.tif", strata)}
    if told_by == "columns":
        areas = np.repeat([36, 27, 18, 9], 10)
        points, options = points.assign(stratum=strata[places], stratum_area=areas), {}
    found = hsi_exp.assess(write_map(tmp_path / "map.tif", values), points, **options)
    assert found.method == "Stehman 2014"
    assert (found.oa, found.oa_se) == approx((0.63, 0.08466), abs=1e-5)
    assert list(found.classes.area_ha / 90) == approx([0.35, 0.34, 0.2, 0.11], abs=1e-5)
    errors = [0.08226, 0.07587, 0.06429, 0.03073]
    assert list(found.classes.area_ha_se / 90) == approx(errors, abs=1e-5)
    b = found.classes.loc[1, ["users", "users_se", "producers", "producers_se"]]
    assert list(b) == approx([0.57447, 0.12480, 0.79412, 0.11657], abs=1e-5)


def test_tinigua(real_data):
    folder = real_data / "assessment"
    found = hsi_exp.assess(folder / "tinigua_map.tif", folder / "tinigua_sample.csv")
    assert (found.oa, found.oa_se) == approx((0.91445, 0.01280), abs=1e-5)
    assert list(found.classes.area_ha) == approx([138436.63, 5829.38, 70545.99], abs=0.01)
    assert list(found.classes.area_ha_se) == approx([2709.38, 712.02, 2711.11], abs=0.01)


@pytest.mark.parametrize("same_map", [True, False])
def test_intervals_cover_the_truth_95_times_in_100(random, same_map):
    def blurred(values):
        return np.where(random.random(20000) < 0.25, random.integers(3, size=20000), values)

    layers = np.repeat([0, 1, 2], [12000, 6000, 2000])
    mapped = layers if same_map else blurred(layers)
    truth = blurred(mapped)
    right = mapped == truth
    wanted = right.mean(), np.sum(truth == 1), right[mapped == 1].mean(), right[truth == 1].mean()
    strata, covered = Strata(np.repeat([0, 1, 2], 150), np.bincount(layers)), []
    for _ in range(2000):
        drawn = random.integers([0, 12000, 18000], [12000, 18000, 20000], (150, 3)).T.ravel()
        hits = right[drawn] & (truth[drawn] == 1)
        found = (
            strata.ratio(right[drawn], np.ones(450, bool)),
            strata.area(truth[drawn] == 1),
            strata.ratio(hits, mapped[drawn] == 1),
            strata.ratio(hits, truth[drawn] == 1),
        )
        covered.append([e.low <= w <= e.high for e, w in zip(found, wanted, strict=True)])
    assert np.mean(covered, axis=0) == approx([0.95] * 4, abs=0.025)


def test_faulty_rows_are_named_and_an_unknown_class_is_an_error(small):
    path, points = small
    points.loc[0, "reference"] = "Swamp"
    more = at(np.array([20, 1050, 5000]), [None, 1, 1])
    found = hsi_exp.assess(path, pd.concat([points, more]))
    named = {"empty": ["row 30"], "no_data": ["row 31"], "off_map": ["row 32"], "no_stratum": []}
    assert (found.left_out, found.unknown) == (named, {"Swamp": ["row 0"]})
    assert found.oa == approx(0.80)
    assert list(found.classes.loc[3, ["area_ha", "producers"]]) == approx([5.4, 0])


@pytest.mark.parametrize(("kept", "words"), [(20, "no point"), (21, "one point"), (25, "no error")])
def test_a_weak_stratum_gets_a_note_and_no_interval_is_without_width(small, kept, words):
    found = hsi_exp.assess(small[0], small[1][:kept])
    assert f"Strata with {words}: Class 3." in " ".join(found.notes)
    for key in ("area_ha", "users", "producers"):
        assert not (found.classes[f"{key}_high"] - found.classes[f"{key}_low"] < 0.05).any()
    if words == "no error":
        assert found.classes.users_low[2] == approx(0.025 ** (1 / 5))


@pytest.mark.parametrize("name", ["points.csv", "points.gpkg"])
def test_our_own_sample_tells_which_map_it_was_drawn_from(small, tmp_path, name):
    file = tmp_path / name
    hsi_exp.draw_sample(small[0], count=60, seed=0, output=file)
    same = hsi_exp.assess(small[0], file, column="stratum")
    assert (same.method, same.oa) == ("Olofsson et al. 2014", 1)
    assert same.oa_low < 0.95
    assert "random sample" not in " ".join(same.notes)
    merged = write_map(tmp_path / "merged.tif", np.repeat([1, 2, 0], [600, 400, 100]))
    other = hsi_exp.assess(merged, file, column="stratum")
    assert (other.method, other.oa) == ("Stehman 2014", approx(0.9))


def test_a_row_of_totals_is_no_point(small):
    points = small[1].assign(id=list(map(str, range(30))))[["id", "x", "y", "reference"]]
    points.loc[30] = ["Total", 15, -15, 3]
    found = hsi_exp.assess(small[0], points)
    assert (found.points, found.oa) == (30, approx(0.86))
    assert "totals" in " ".join(found.notes)


def test_a_smaller_map_gets_the_area_of_its_own_ground(small, tmp_path):
    values = np.repeat([1, 2, 3, 0], [600, 300, 100, 100])
    values[5:300] = 0
    found = hsi_exp.assess(write_map(tmp_path / "part.tif", values), small[1], strata=small[0])
    assert found.classes.area_ha.sum() == approx(700 * 0.09, rel=1e-5)
    assert found.oa == approx((300 + 240 + 80) / 700)  # Its five points of class 1 are right.


@pytest.mark.parametrize(
    ("text", "meant"),
    [("2", 2), ("2.0", 2), ("2,0", 2), (" open  WATER", 2), ("'=a", 0), ("7", 7), ("n/a", None)],
)
def test_a_reference_is_an_id_or_a_name(text, meant):
    assert class_of(text, {0: "=a", 2: "Open water"}) == meant


@pytest.mark.parametrize("form", ["semicolons", "utf-16", "workbook", "degrees"])
def test_every_form_of_file_gives_the_same(small, tmp_path, form):
    path, points = small
    file = tmp_path / {"workbook": "p.xlsx", "degrees": "p.gpkg"}.get(form, "p.csv")
    if form == "semicolons":
        points.to_csv(file, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    elif form == "utf-16":
        points.rename(columns=str.title).to_csv(file, sep="\t", encoding="utf-16")
    elif form == "workbook":
        points.to_excel(file, index=False)
    else:
        places = shapely.points(
            *rasterio.warp.transform(EQUAL_AREA, "EPSG:4326", points.x, points.y)
        )
        columns = [points.reference.to_numpy(int)], ["reference"]
        wkb = shapely.to_wkb(places)
        pyogrio.raw.write(str(file), wkb, *columns, geometry_type="Point", crs="EPSG:4326")
    assert hsi_exp.assess(path, file).oa == approx(0.86)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"reference": None}, "empty reference"), ({"reference": "oak"}, "oak"), ({"x": -9}, "crs=")],
)
def test_points_that_are_of_no_use_are_refused(small, change, words):
    with pytest.raises(hsi_exp.UserError, match=words):
        hsi_exp.assess(small[0], small[1].assign(**change))


@pytest.mark.slow
def test_the_command_writes_logs_and_keeps_text_as_text(small, cli, workdir):
    from hsi_exp.tracking.location import Location
    from hsi_exp.tracking.store import Store

    small[1].loc[0, "reference"] = "=<b>$x_$"
    small[1].to_csv("assessment.csv", index=False)
    words = "assess", "map=map.tif", "reference=assessment.csv"
    assert "another output" in cli(*words, "output=.", status=2)
    for _ in range(2):
        assert "Overall accuracy 80.0 %" in cli(*words, "output=out")
    stored = json.loads((workdir / "out/assessment.json").read_text())
    assert (stored["oa"], stored["classes"][3]["users"]) == (approx(0.8), None)
    assert "'=<b>" in (workdir / "out/assessment.csv").read_text()
    assert "<b>" not in (workdir / "out/assessment.html").read_text()
    (run,) = Store(Location.of(None)).find("assessments", level="assessment")
    assert run.data.metrics["oa"] == approx(0.8)
    cli("run", "dataset=synthetic", "method=crc", "tune=none")
    assert "ssessment" not in cli("report", "output=report")


@pytest.mark.parametrize(("rare_rows", "is_noted"), [(1, True), (40, False)])
def test_a_class_that_a_large_stratum_could_hide_is_named(tmp_path, rare_rows, is_noted):
    classes = np.ones((100, 100), "u1")
    classes[:rare_rows] = 2
    path = gdal(tmp_path / "map.tif", classes)
    points = hsi_exp.draw_sample(path, count=60, seed=0)
    truth = points.stratum.copy()
    truth[truth[truth == 2].index[:3]] = 1  # With no error at all, the interval is already wide.
    notes = hsi_exp.assess(path, points.assign(reference=truth)).notes
    assert any(text.startswith("Classes too rare for this sample") for text in notes) == is_noted
