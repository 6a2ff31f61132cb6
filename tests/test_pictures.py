import re

import matplotlib.pyplot as plt
import pytest

import hsi_exp
from benchmarks import pictures
from tests.release import ROOT


def test_every_method_page_has_a_small_picture_that_the_script_draws():
    for page in (ROOT / "docs/methods").glob("*.md"):
        names = re.findall(r"\]\(\.\./images/(\w+)\.png\)", page.read_text("utf-8"))
        assert names and set(names) <= set(pictures.PICTURES), page.name
        for name in names:
            assert (pictures.FOLDER / f"{name}.png").stat().st_size <= pictures.MOST_BYTES


@pytest.mark.slow
@pytest.mark.parametrize("name", ["collaborative", "weighted_filter", "matrices"])
def test_the_manuals_formulas_give_the_packages_values(name):
    """These pictures compute a step from its formula, and assert that the package agrees."""
    plt.close(pictures.PICTURES[name](hsi_exp.load_scene("indian_pines")))
