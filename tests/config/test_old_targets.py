"""A config that names code as a release did is the same config as one with today's name."""

import pytest

from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse
from hsi_exp.studies.plan import Planner
from tests.helpers import TINY

pytestmark = pytest.mark.filterwarnings("error:hsi_exp.* is now:DeprecationWarning")
NAMES = ("hsi_exp.data.splits.PerClassSplit", "hsi_exp.splits.PerClassSplit")


def planned(*overrides, folder=None):
    config = Composer(folder)(parse([*TINY, "method=crc", *overrides]))
    cell = Planner().cell(config)
    return cell.key, cell.params, cell.config


def test_an_old_target_in_an_override_plans_the_same_cell():
    old, new = (planned(f"split._target_={name}", "split.count=5") for name in NAMES)
    assert old == new


def test_an_old_target_in_a_file_plans_the_same_cell(tmp_path):
    cells = []
    for number, name in enumerate(NAMES):
        (folder := tmp_path / str(number) / "split").mkdir(parents=True)
        (folder / "mine.yaml").write_text(f"_target_: {name}\ncount: 5\n")
        cells.append(planned("split=mine", folder=folder.parent))
    assert cells[0] == cells[1]
