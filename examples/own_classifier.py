"""
Plug in your own classifier
===========================

Any scikit-learn classifier can take the place of a method's own. This example writes a small one,
gives it the smoothed spectra of the method ``wsskcrt``, and tunes the smoothing and the classifier
together. The plot is the map that they make.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import normalize

import hsi_exp


class SpectralAngle(ClassifierMixin, BaseEstimator):
    """The class of the training pixel at the least angle, after taking away part of the mean."""

    def __init__(self, centring=0.0):
        self.centring = centring

    def fit(self, X, y):
        self.classes_, self.labels_ = np.unique(y), np.asarray(y)
        self.origin_ = self.centring * X.mean(axis=0)
        self.directions_ = normalize(X - self.origin_)
        return self

    def predict(self, X):
        return self.labels_[((X - self.origin_) @ self.directions_.T).argmax(axis=1)]


scene = hsi_exp.load_scene("indian_pines")
train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)

search = {"features__window": [3, 7, 11], "classifier__centring": [0.0, 0.9, 1.0]}
model = hsi_exp.make_method("wsskcrt", classifier=SpectralAngle(), search=search, title="Angle")
model.fit(scene, scene.labels * train)
print(f"{model.score(scene, test):.1%} with {model.best_params_}")

hsi_exp.plot_map(model.predict(scene), model, title="Spectral angle on smoothed spectra")
plt.show()
