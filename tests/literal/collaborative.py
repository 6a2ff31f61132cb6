"""One float64 np.linalg.solve per pixel. Equation numbers are those of the two Land papers."""

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

LINEAR = ("crc", "crt", "nsc", "nrs", "knccrc", "knccrt", "lnncrc", "lnncrt")
KERNEL = ("kcrt", "dkcrt")


class Literal:
    """`name` picks the equations. The Gram matrix is computed once."""

    def __init__(self, name, X, labels, lam, beta=0.0, nearest_classes=None, neighbors=None):
        order = np.argsort(labels, kind="stable")
        self.X, self.labels = X[order], labels[order]
        self.classes = np.unique(labels)
        self.members = [np.flatnonzero(self.labels == c) for c in self.classes]
        self.name, self.lam, self.K, self.k = name, lam, nearest_classes, neighbors
        if name in KERNEL:
            self.gamma = np.median(1 / np.sum((self.X - self.X.mean(axis=0)) ** 2, axis=1))
            self.gram = np.exp(-self.gamma * cdist(self.X, self.X, "sqeuclidean"))  # Eq. 1
        else:
            self.gram = self.X @ self.X.T
        self.class_grams = [self.gram[np.ix_(m, m)] for m in self.members]
        if name in KERNEL:
            self.system = (1 + beta) * self.gram + beta * block_diag(*self.class_grams)  # Eq. 8

    def residuals(self, Y):
        one = self._kernel if self.name in KERNEL else self._linear
        return np.array([one(y) for y in Y])

    def predict(self, Y):
        return self.classes[self.residuals(Y).argmin(axis=1)]

    def _kernel(self, y):
        k = np.exp(-self.gamma * np.sum((self.X - y) ** 2, axis=1))
        a = np.linalg.solve(self.system + self.lam * np.diag(2 - 2 * k), k)  # Eqs. 4 and 7
        return [
            1 + a[m] @ gram @ a[m] - 2 * a[m] @ k[m]  # Eq. 5
            for m, gram in zip(self.members, self.class_grams, strict=True)
        ]

    def _linear(self, y):
        distance = np.linalg.norm(self.X - y, axis=1)
        members = dict(enumerate(self.members))
        if self.name.startswith("knc"):
            nearest = [distance[m].min() for m in self.members]  # Eq. 1
            members = {c: members[c] for c in np.argsort(nearest, kind="stable")[: self.K]}
        if self.name.startswith("lnn"):
            local = [m[np.argsort(distance[m], kind="stable")[: self.k]] for m in self.members]
            density = np.array([np.exp(-distance[m]).sum() for m in local])  # Eq. 9
            members = {c: local[c] for c in np.argsort(-density, kind="stable")[: self.K]}
        a = np.zeros(len(self.X))
        if self.name in ("nsc", "nrs"):
            for m, gram in zip(self.members, self.class_grams, strict=True):
                a[m] = self._solve(gram, m, y, distance)
        elif self.name in ("crc", "crt"):
            a = self._solve(self.gram, slice(None), y, distance)
        else:
            m = np.concatenate(list(members.values()))
            a[m] = self._solve(self.gram[np.ix_(m, m)], m, y, distance)
        residuals = np.full(len(self.classes), np.inf)
        for c, m in members.items():
            residuals[c] = np.sum((y - a[m] @ self.X[m]) ** 2)  # Eqs. 4 and 12
        return residuals

    def _solve(self, gram, atoms, y, distance):
        tikhonov = self.name.endswith("crt") or self.name == "nrs"
        penalty = distance[atoms] ** 2 if tikhonov else np.ones(len(gram))
        return np.linalg.solve(gram + np.diag(self.lam * penalty), self.X[atoms] @ y)
