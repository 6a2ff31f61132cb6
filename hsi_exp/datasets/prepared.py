"""Public scenes whose files hold no cube or no label map as such."""

from pathlib import Path

import numpy as np
import scipy.io

Arrays = tuple[np.ndarray, np.ndarray]


def jasper_ridge(spectra: Path, unmixing: Path) -> Arrays:
    """Pixels are stored as columns, in column-major order. A label is the largest abundance."""
    cube = scipy.io.loadmat(spectra)["Y"].T.reshape(100, 100, -1, order="F")
    labels = scipy.io.loadmat(unmixing)["A"].argmax(axis=0).reshape(100, 100, order="F") + 1
    return cube, labels


def slovenia(dates: Path, land_cover: Path) -> Arrays:
    """The bands of the last three dates side by side. The first two are cloudy."""
    return np.concatenate(np.load(dates)[-3:], axis=2), np.load(land_cover)
