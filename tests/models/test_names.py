"""Classes and columns are matched by their names."""

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

import hsi_exp
from hsi_exp import SceneClassifier, UserError, load_model, load_scene
from hsi_exp.features.base import Features
from tests.writers import box, gdal, stripes, vector

FRAME = pd.DataFrame({"red": [1.0, 1.1, 9.0, 9.1], "nir": [9.0, 9.1, 1.0, 1.1]})
TEXTS = ["grass", "grass", "soil", "soil"]


def fitted(X, y=None):
    return SceneClassifier(Features(), KNeighborsClassifier(1, algorithm="brute"), tune="none").fit(
        X, y
    )


def test_score_matches_classes_by_name(tmp_path):
    image = gdal(tmp_path / "x.tif", stripes()[0])
    boxes = [box(0, 4, 10, 24), box(10, 0, 20, 24), box(20, 0, 30, 24)]

    def scene(shapes, *names):
        return load_scene(image, vector(tmp_path / f"{names[0]}.gpkg", shapes, label=names))

    model = fitted(scene(boxes, "crop", "forest", "water"))
    assert model.score(scene(boxes[2:], "Water")) == 1
    assert model.score(scene(boxes[:1], "bog")) == 0


def test_score_matches_text_with_a_scenes_names():
    named = load_scene(FRAME.to_numpy(), np.array([7, 7, 3, 3]), class_names=["soil", "grass"])
    assert fitted(named).score(FRAME.to_numpy(), TEXTS) == 1
    assert fitted(FRAME.to_numpy(), TEXTS).score(named) == 1


@pytest.mark.parametrize("columns", [["red", "nir"], [660.0, 842.0], ["Band 1", "Band 2"]])
def test_columns_match_by_name_also_after_saving(tmp_path, columns):
    frame = FRAME.set_axis(columns, axis=1)
    model = fitted(frame, TEXTS)
    model.save(tmp_path / "model")
    for own in (model, load_model(tmp_path / "model")):
        assert own.feature_names_in_.tolist() == list(map(str, columns))
        assert own.predict(frame[columns[::-1]]).tolist() == TEXTS
        assert own.score(frame[columns[::-1]].assign(site="a"), TEXTS) == 1
        with pytest.raises(UserError, match="lacks columns"):
            own.predict(frame.set_axis(["a", "b"], axis=1))
    assert not hasattr(model.fit(frame.to_numpy(), TEXTS), "feature_names_in_")


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, ""])
@pytest.mark.parametrize("form", [list, pd.Series, pd.Categorical])
def test_missing_text_is_no_class(missing, form):
    y = form([missing, *TEXTS[1:]])
    model = fitted(FRAME, y)
    assert model.classes_.tolist() == ["grass", "soil"]
    assert model.score(FRAME, y) == 1


def test_text_is_predicted_when_a_class_has_only_invalid_rows():
    X = np.vstack([[np.nan, np.nan], FRAME])
    assert fitted(X, ["bog", *TEXTS]).predict(X).tolist() == ["", *TEXTS]


def test_an_older_model_that_misread_a_heading_still_takes_its_table(tmp_path):
    rows = 'class,490,842,"1,610"\na,9,1,1\na,8,1,2\nb,1,9,9\nb,1,8,9\n'
    (tmp_path / "table.csv").write_text(rows)
    scene = hsi_exp.load_scene(tmp_path / "table.csv")
    model = hsi_exp.make_method("crc", tune="none").fit(scene)
    model.model_.wavelengths = [490, 842, 1.61]
    assert model.score(scene) == 1
