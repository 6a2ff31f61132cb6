import numpy as np
import pytest
from scipy import stats

from hsi_exp.evaluation.statistics import holm, paired_difference


def test_the_paired_test_equals_scipys_on_the_shared_seeds(random):
    first, second = random.random((2, 8))
    found = paired_difference(dict(enumerate(first)), dict(enumerate(second[:6])))
    expected = stats.ttest_rel(first[:6], second[:6])
    assert (found.pairs, found.p) == (6, pytest.approx(expected.pvalue))
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())


def test_equal_results_and_single_pairs_claim_nothing():
    assert paired_difference({0: 0.5, 1: 0.7}, {0: 0.5, 1: 0.7}).p == 1
    assert np.isnan(paired_difference({0: 0.5}, {0: 0.7}).p)


def test_a_difference_that_never_varies_is_not_called_certain():
    found = paired_difference({0: 0.3, 1: 0.8, 2: 0.7}, {0: 0.2, 1: 0.7, 2: 0.6})
    assert found.mean == pytest.approx(0.1) and np.isnan([found.low, found.high, found.p]).all()


def test_holm_steps_down():
    found = holm([0.04, np.nan, 0.01, 0.03, 0.005])
    np.testing.assert_allclose(found, [0.06, np.nan, 0.03, 0.06, 0.02])
