"""Which test pixels a repeat classified correctly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from sklearn.metrics import confusion_matrix

from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.identity import digest


@dataclass(frozen=True, eq=False)
class Hits:
    """`correct` has a flag for each test pixel, and `pixels` is a digest of where they lie."""

    seed: int
    pixels: str
    correct: np.ndarray

    @classmethod
    def of(
        cls,
        result: Result,
        arrays: Mapping[str, np.ndarray],
        class_ids: list[int],
        label_maps: Iterable[np.ndarray],
    ) -> "Hits | None":
        """By the first of `label_maps` that gives the result's confusion matrix, if one does."""
        predicted, test = arrays["predicted"], arrays["test"]
        if "held_out" in arrays:
            predicted = arrays["held_out"]
            test = np.isin(predicted, class_ids)
        for labels in label_maps:
            if labels.shape == test.shape and np.isin(labels[test], class_ids).all():
                confusion = confusion_matrix(labels[test], predicted[test], labels=class_ids)
                if confusion.tolist() == result.confusion:
                    return cls(result.seed, digest(test), labels[test] == predicted[test])
        return None
