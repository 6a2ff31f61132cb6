"""Accuracy at the edges of fields and inside them, from the predictions that runs have logged."""

import tempfile

import numpy as np
import pandas as pd
from mlflow import MlflowClient
from scipy import ndimage

#: A pixel is at an edge if this window around it holds another class, or unlabelled ground.
WINDOW = 5


def at_edges(labels):
    return ndimage.minimum_filter(labels, WINDOW) != ndimage.maximum_filter(labels, WINDOW)


def with_edge_scores(results, store):
    """The rows of a results.csv, with the OA of each kind of test pixel and the edges' share."""
    client, found = MlflowClient(f"sqlite:///{store.resolve()}/mlflow.db"), []
    for run_id in results.mlflow_run_id:
        with (
            tempfile.TemporaryDirectory() as folder,
            np.load(client.download_artifacts(run_id, "predictions.npz", folder)) as saved,
        ):
            test, labels = saved["test"], saved["labels"]
            right, edge = (saved["predicted"] == labels)[test], at_edges(labels)[test]
        found.append((right[edge].mean(), right[~edge].mean(), edge.mean()))
    return results.join(pd.DataFrame(found, results.index, ["edges", "inside", "edge_share"]))
