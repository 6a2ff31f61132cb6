"""What MLflow's own pages show of a run: its dataset, model, map and search."""

import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, LoggedModelOutput, Metric
from PIL import Image, ImageDraw, ImageOps

from hsi_exp.evaluation.cell import Cell, measures
from hsi_exp.evaluation.metrics import HEADLINE
from hsi_exp.evaluation.result import Result
from hsi_exp.tracking import entities
from hsi_exp.tracking.location import path_of

MAP_KEY = "map"
_MAP_PIXELS, _CAPTION_PIXELS = 600, 60
_TRIALS_TABLE = "trials.json"


def log_dataset(client: MlflowClient, run_id: str, cell: Cell) -> None:
    dataset = Dataset(
        name=cell.dataset[:250],
        digest=cell.tags["data_fingerprint"][:8],
        source_type="code",
        source=json.dumps({"tags": {"mlflow.source.name": "hsi-exp"}}),
        profile=json.dumps({"classes": len(cell.class_ids)}),
    )
    client.log_inputs(run_id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "train")])])


def log_map(client: MlflowClient, run_id: str, cell: Cell, result: Result, preview: Path) -> None:
    """The map and its score, for a small square in the chart view's grid of all runs."""
    if "mlflow.loggedImages" in client.get_run(run_id).data.tags:
        return
    with np.load(preview) as arrays:
        predicted = arrays["predicted"]
    picture = np.zeros((*predicted.shape, 3), np.uint8)
    for class_id, color in zip(cell.class_ids, cell.class_colors, strict=True):
        picture[predicted == class_id] = color
    # Enlarged here, since a browser would blur the pixels.
    scaled = ImageOps.contain(
        Image.fromarray(picture), (_MAP_PIXELS, _MAP_PIXELS), Image.Resampling.NEAREST
    )
    square = Image.new("RGB", (_MAP_PIXELS + _CAPTION_PIXELS,) * 2, "white")
    square.paste(scaled, (0, _CAPTION_PIXELS))
    caption = f"OA {result.scores['oa']:.2%}, seed {result.seed}"
    ImageDraw.Draw(square).text((0, 4), caption, "black", font_size=0.7 * _CAPTION_PIXELS)
    client.log_image(run_id, square, key=MAP_KEY, step=0, synchronous=True)


def log_trials(client: MlflowClient, run_id: str, result: Result) -> None:
    if result.trials:
        rows = [list(trial.values()) for trial in result.trials]
        table = json.dumps({"columns": list(result.trials[0]), "data": rows}, default=str)
        client.log_text(run_id, table, _TRIALS_TABLE)
        listed = json.dumps([{"path": _TRIALS_TABLE, "type": "table"}])
        client.set_tag(run_id, "mlflow.loggedArtifacts", listed)


def log_model(client: MlflowClient, run_id: str, cell: Cell, result: Result, folder: Path) -> None:
    """`folder` is already among the run's artifacts."""
    run = client.get_run(run_id)
    if not folder.is_dir() or (run.outputs and run.outputs.model_outputs):
        return
    model = client.create_logged_model(
        run.info.experiment_id,
        entities.model_name(cell, result),
        source_run_id=run_id,
        params=entities.as_text(result.params),
        model_type="classifier",
    )
    if model.artifact_location.startswith("file:"):
        stored = path_of(run.info.artifact_uri) / folder.name
        target = path_of(model.artifact_location)
        shutil.copytree(stored, target, copy_function=_link_or_copy, dirs_exist_ok=True)
    else:
        client.log_model_artifacts(model.model_id, str(folder))
    now, scores = int(time.time() * 1000), measures(result)
    dataset = {
        "dataset_name": cell.dataset[:250],
        "dataset_digest": cell.tags["data_fingerprint"][:8],
    }
    metrics = [Metric(k, scores[k], now, 0, model_id=model.model_id, **dataset) for k in HEADLINE]
    client.log_batch(run_id, metrics)
    client.finalize_logged_model(model.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(model.model_id, 0)])


def _link_or_copy(source: str, target: str) -> None:
    """A hard link keeps a model from taking its space twice."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
