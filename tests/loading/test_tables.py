from pathlib import Path

import numpy as np
import pytest

from hsi_exp import UserError, load_scene
from tests.writers import matlab, npy

SPECTRA = [[0.25, 1200.5, -3.0], [0.5, 7.0, 1e-05], [0.125, 8.25, 2.0], [1.5, 9.0, 4.0]]
NAMES = ["Forêt", "Soil, wet", "Forêt", "=1+1"]


def table(delimiter=",", decimal=".", heading=("450.5", "550", "650", "label"), labels=NAMES):
    rows = [[*map(str, row), label] for row, label in zip(SPECTRA, labels, strict=True)]
    cells = [[cell.replace(".", decimal) for cell in row] for row in [heading, *rows] if row]
    return "".join(
        delimiter.join(f'"{c}"' if delimiter in c else c for c in row) + "\n" for row in cells
    )


def read(text, encoding="utf-8", **options):
    Path("t.csv").write_bytes(text.encode(encoding))
    return load_scene("t.csv", **options)


def assert_is_the_table(scene):
    assert (scene.cube[:, 0].tolist(), scene.has_positions) == (SPECTRA, False)
    assert [scene.class_names[i] for i in scene.labels[:, 0]] == NAMES


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("marks", [",.", ";,", ";.", "\t.", "\t,", ",,", "|.", " ."])
def test_encodings_separators_and_line_ends(marks, encoding, line_end):
    scene = read(table(*marks).replace("\n", line_end), encoding)
    assert_is_the_table(scene)
    assert scene.wavelengths.tolist() == [450.5, 550, 650]


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + table(";", ","),
        "Field spectra;;;\n;;;\n" + table(";", ",") + ";;;\n\n",
        "# measured in May\n" + table().replace("\n", ",\n"),
        table(";").replace(";", " ; ").replace("1200.5", "1,200.5"),
        table(heading=None),
        table(heading=("450", "550", "650", "cover type")),
        "".join(f"{n or ''},{line}\n" for n, line in enumerate(table().splitlines())),
        table() + "Total,1224.75,3.0,\n",
    ],
    ids=["hint", "title", "comment", "padding", "no heading", "other name", "index", "total"],
)
def test_what_spreadsheets_add(text):
    assert_is_the_table(read(text))


def test_zero_is_a_class_and_a_blank_is_none():
    scene = read(table(labels=["0", "7", "", "0"]))
    assert (scene.class_ids, scene.labelled.sum()) == ([0, 7], 3)


def test_a_missing_value_spoils_only_its_row():
    assert read(table().replace("8.25", "NA")).valid[:, 0].tolist() == [True, True, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace("8.25", "8.2x"), r"line 4, column 2: '8\.2x'"),
        (table().replace("8.25,", ""), "line 4, has 3 fields"),
        ("a;b;label\n1,234;999;x\n2,500;12;y\n", r"dataset\.decimal"),
        ("a,b,site,cover\n1,2,n,x\n3,4,s,y\n", r"site, cover\. Set dataset\.label_column"),
        ("a,b,label\n1,2,Water\n3,4,water\n", "'Water' and 'water'"),
    ],
)
def test_unclear_tables_are_refused_with_the_cause(text, message):
    with pytest.raises(UserError, match=message):
        read(text)


@pytest.mark.parametrize(("name", "encoding"), [("Луга", "cp1251"), ("森林", "gbk")])
def test_other_code_pages_are_asked_for(name, encoding):
    text = f"a,b,label\n1,2,{name}\n"
    with pytest.raises(UserError, match=r"dataset\.encoding"):
        read(text, encoding)
    assert load_scene("t.csv", encoding=encoding).class_names == {1: name}


def test_options_settle_unclear_tables():
    text = "a;b;label\n1,234;999;x\n2,500;12;y\n"
    assert read(text, decimal="comma").cube[0, 0, 0] == 1.234
    assert read(text, decimal="point").cube[0, 0, 0] == 1234
    assert read("a,b,site,cover\n1,2,n,x\n3,4,s,y\n", label_column="cover").class_names == {
        1: "x",
        2: "y",
    }


def test_matrices_with_a_label_column_or_vector():
    y = np.array([0, 1, 1, 0])
    for paths in (
        [npy("last.npy", np.c_[SPECTRA, y])],
        [matlab("first.mat", "7.3", data=np.c_[y, SPECTRA])],
        [matlab("pair.mat", "5", X=np.array(SPECTRA), y=y)],
        [npy("X.npy", SPECTRA), npy("y.npy", y)],
    ):
        scene = load_scene(*paths)
        assert (scene.cube[:, 0].tolist(), scene.class_ids) == (SPECTRA, [0, 1])


def test_a_spreadsheets_error_is_a_missing_value_and_not_a_comment(tmp_path):
    (tmp_path / "t.csv").write_text("b1,b2,label\n#REF!,2,a\n1,#DIV/0!,b\n3,4,a\0\n# no\n5,6,b\n")
    scene = load_scene(tmp_path / "t.csv")
    assert scene.valid.ravel().tolist() == [False, False, True, True]
    assert scene.class_names == {1: "a", 2: "b"}


def test_a_column_of_groups_may_have_a_dot_in_its_heading(tmp_path):
    (tmp_path / "x.csv").write_text("b1,b2,class,plot.id\n.1,.2,a,7\n.3,.4,a,7\n.5,.6,b,9\n")
    assert load_scene("x.csv", groups="plot.id").groups.ravel().tolist() == [1, 1, 2]
