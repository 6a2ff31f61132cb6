"""Each family's accuracy on the real Indian Pines, which comes with the installation."""

import numpy as np
import pytest

from hsi_exp import make_method, make_split

pytestmark = pytest.mark.slow

#: OA at 3 % over seeds 100 and 101, with the configured values.
EXPECTED = {
    "svm": 70.6,
    "crt": 69.2,
    "lnncrt": 57.2,
    "kcrt": 71.0,
    "wsskcrt": 89.1,
    "scmk": 89.4,
    "rmk": 94.2,
    "asmgssk": 98.0,
    "wasck_literal": 96.2,
    "mwasck_literal": 98.1,
    "mwasck": 98.5,
    "mwasck_mnf": 98.4,
    "lcmr": 95.0,
    "spcm": 94.0,
    "rpnet": 90.0,
    "fusion": 98.9,
    "auto": 98.9,
}


@pytest.mark.parametrize("name", EXPECTED)
def test_accuracy_on_indian_pines(pines, name):
    scores = []
    for seed in (100, 101):
        train, test = make_split("fraction").masks(pines, seed)
        model = make_method(name, tune="none", random_state=seed).fit(pines, train).model_
        scores.append(np.mean(model.classify(pines.image, test)[test] == pines.labels[test]))
    # A gain is suspect too: labels may have leaked.
    assert 100 * np.mean(scores) == pytest.approx(EXPECTED[name], abs=0.6)


def test_tuning_recovers_from_a_bad_start(pines):
    train, test = make_split("fraction").masks(pines, 100)
    model = make_method("mwasck")
    model.classifier.set_params(sigma_w=50.0, mu=1.0)
    assert model.fit(pines, train).score(pines, test) > 0.965
