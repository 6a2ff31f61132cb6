"""A user's module, with their bugs and their own metrics."""

import threading

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neighbors import NearestCentroid

import hsi_exp


class Plain(ClassifierMixin, BaseEstimator):
    def __init__(self, alpha=1):
        self.alpha = alpha

    def fit(self, X, y):
        self.inner_ = NearestCentroid().fit(X, y)
        self.classes_ = self.inner_.classes_
        self.report(X)
        return self

    def report(self, X):
        pass

    def predict(self, X):
        return self.inner_.predict(X)


class BadFit(Plain):
    def report(self, X):
        return {}["alpha"]


class BadPredict(Plain):
    def predict(self, X):
        return np.stack([X, X[1:]])


class BadConstructor(Plain):
    def __init__(self, alpha=1):
        self.alpha = alpha + "1"


def bad_scene():
    return {}["cube"]


class Reporting(Plain):
    def report(self, X):
        hsi_exp.log_metric("pixels", np.int64(len(X)))
        hsi_exp.log_metric(f"fitted on {len(X)}", 1)
        hsi_exp.log_metric("oa", -1)
        for step, loss in [(20, np.float32(0.5)), (10, 2), (30, np.nan)]:
            hsi_exp.log_metric("train/loss", loss, step)
        thread = threading.Thread(target=hsi_exp.log_metric, args=("threaded", 7))
        thread.start()
        thread.join()
        self.metrics_ = {"λ": 1, "μ": 2, "gap (%)": 3, "../up": 4, "none": np.nan, "text": "5"}
        self.curves_ = {"search_best": np.array([-3.0, -2.0]), "oa_mean": [-1], "scalar": 1}


class Unrelated(Plain):
    metrics_ = ("euclidean", "cosine")

    @property
    def curves_(self):
        raise RuntimeError("This has nothing to do with hsi-exp.")


class CallsMlflow(Plain):
    def report(self, X):
        from mlflow import log_metric

        log_metric("loss", 0.5)
