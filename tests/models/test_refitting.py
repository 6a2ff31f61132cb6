"""Folds that share their features predict what a whole fit for each would."""

import numpy as np
import pytest

from hsi_exp.models.refitting import Refitter
from tests.helpers import TINY, run_once


@pytest.mark.parametrize(
    "method",
    [
        ("method=svmck", "tune=none"),
        pytest.param(("method=mwasck", "tune=none"), marks=pytest.mark.slow),
        pytest.param(("method=auto",), marks=pytest.mark.slow),
    ],
)
def test_shared_features_change_no_prediction(method, monkeypatch):
    overrides, refitted, predict = (*TINY[:-2], "split=all", *method), [], Refitter.predict
    monkeypatch.setattr(Refitter, "predict", lambda *a: refitted.append(1) or predict(*a))
    shared = run_once(*overrides).arrays["held_out"]
    assert refitted
    monkeypatch.setattr(Refitter, "suits", lambda self, fold: False)
    np.testing.assert_array_equal(shared, run_once(*overrides).arrays["held_out"])


def test_a_search_is_made_again_in_each_fold(monkeypatch):
    monkeypatch.setattr(Refitter, "predict", None)
    assert run_once(*TINY[:-2], "split=all", "split.folds=2", "method=crc").result.tuned
