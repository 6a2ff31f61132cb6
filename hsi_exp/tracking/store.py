"""A parent run for each cell and a child for each repeat. Logging twice leaves one run."""

import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import requests
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import MAP_FILE, PREVIEW_FILE, Cell
from hsi_exp.evaluation.result import Result
from hsi_exp.models.storage import MODEL_FOLDER
from hsi_exp.runtime.files import writable_folder
from hsi_exp.runtime.passwords import without_password
from hsi_exp.runtime.process import uninterrupted
from hsi_exp.tracking import entities, exhibits
from hsi_exp.tracking.location import Location, RefusedError, StoreError, path_of
from hsi_exp.tracking.paging import every
from hsi_exp.tracking.registry import download_model
from hsi_exp.tracking.relocation import BESIDE_TAG, follow_artifacts
from hsi_exp.tracking.schema import make_current

PARENT_TAG = "mlflow.parentRunId"
#: Without it, MLflow opens an experiment and its runs on the pages for language models.
KIND_TAG = {"mlflow.experimentKind": "custom_model_development"}
_REFUSALS = ("INVALID_PARAMETER_VALUE", "INVALID_STATE", "RESOURCE_DOES_NOT_EXIST")


class Store:
    def __init__(self, location: Location) -> None:
        self.location = location
        self._lock = FileLock(writable_folder(location.folder) / ".store.lock")
        self._experiments: dict[str, str] = {}
        # Two processes that create one database at once crash.
        with self._request():
            if location.database:
                make_current(location.database)
            self._client = MlflowClient(location.uri, location.uri)
            self._client.search_experiments(max_results=1)
            if location.database:
                follow_artifacts(self._client, location.database, location.artifacts)

    def experiment_ids(self) -> dict[str, str]:
        """By name, newest first."""
        with self._request():
            experiments = every(self._client.search_experiments)
            return {found.name: found.experiment_id for found in experiments}

    def find(self, experiment: str, **tags: str) -> list[Run]:
        """The runs with these tags, newest first. `key` stands for the tag hsi_exp.key."""
        return [run for run in self._search(experiment, **tags) if self._is_whole(experiment, run)]

    def _is_whole(self, experiment: str, run: Run) -> bool:
        """A parent run that a kill left without a repeat may lack its files, too."""
        if run.data.tags.get("level") != "summary" or run.info.status in ("FINISHED", "FAILED"):
            return True
        return bool(self._search(experiment, parent=run.info.run_id))

    def _search(self, experiment: str, **tags: str) -> list[Run]:
        names = {"key": "hsi_exp.key", "parent": PARENT_TAG}
        query = " and ".join(f"tags.`{names.get(k, k)}` = '{v}'" for k, v in tags.items())
        with self._request():
            return list(every(self._client.search_runs, [self._experiment(experiment)], query))

    def get(self, run_id: str) -> Run:
        with self._request():
            try:
                return self._client.get_run(run_id)
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
                raise RefusedError(f"Run {run_id} was not found in {self.location}.") from error

    def is_active(self, run_id: str) -> bool:
        """False once it was deleted, also for good."""
        try:
            return bool(self.get(run_id).info.lifecycle_stage == "active")
        except RefusedError:
            return False

    def experiment_of(self, run_id: str) -> str:
        with self._request():
            return str(self._client.get_experiment(self.get(run_id).info.experiment_id).name)

    def parent_of(self, run_id: str) -> str:
        """The summary run that a repeat belongs to; a summary run itself."""
        tags = self.get(run_id).data.tags
        if tags.get("level") not in ("summary", "repeat"):
            raise UserError(f"Run {run_id} is not a repeat or a summary of hsi-exp's.")
        return str(tags.get(PARENT_TAG, run_id))

    def repeats_of(self, experiment: str, parent_id: str) -> dict[int, Run]:
        runs = self.find(experiment, parent=parent_id, level="repeat")
        return {int(run.data.tags["seed"]): run for run in reversed(runs)}

    def first_repeat(self, run_id: str) -> str:
        """The run itself, if it is a repeat; else its first finished repeat."""
        runs = [run := self.get(run_id)]
        if run.data.tags.get("level") == "summary":
            repeats = self.repeats_of(self.experiment_of(run_id), run_id)
            runs = [child for _, child in sorted(repeats.items())]
        for run in runs:
            if run.info.status == "FINISHED" and run.data.tags.get("level") == "repeat":
                return str(run.info.run_id)
        raise UserError(f"Run {run_id} has no finished repeat, and so no model.")

    def tag_experiment(self, experiment: str, tags: Mapping[str, str]) -> None:
        with self._request():
            for key, value in tags.items():
                self._client.set_experiment_tag(self._experiment(experiment), key, value)

    def open_cell(self, experiment: str, cell: Cell, files: Path, since: int = 0) -> str:
        """The cell's newest parent run, if it began after `since` (ms); else a new one."""
        with self._request():
            parents = self._search(experiment, key=cell.key, level="summary")
            if parents and parents[0].info.start_time >= since:
                run_id = str(parents[0].info.run_id)
                self._client.update_run(run_id, "RUNNING")
            else:
                for superseded in parents:
                    self.abandon(experiment, superseded.info.run_id)
                run_id = self._create(experiment, cell.name, entities.cell_tags(cell, "summary"))
                exhibits.log_dataset(self._client, run_id, cell)
            self._log(run_id, cell.params, {})
            self._client.log_artifacts(run_id, str(files))
        return run_id

    def log_repeat(
        self, experiment: str, parent_id: str, cell: Cell, result: Result, files: Path
    ) -> str:
        """A failed or half-logged run of the same seed is completed, not duplicated."""
        with self._request():
            if (files / MAP_FILE).exists():
                with self.downloaded(parent_id, PREVIEW_FILE) as folder:
                    exhibits.log_map(self._client, parent_id, cell, result, folder / PREVIEW_FILE)
            earlier = self.find(experiment, parent=parent_id, seed=str(result.seed))
            if earlier and earlier[0].info.status == "FINISHED":
                return str(earlier[0].info.run_id)
            if earlier:
                run_id = str(earlier[0].info.run_id)
                if "error" in earlier[0].data.tags:
                    self._client.delete_tag(run_id, "error")
            else:
                tags = entities.cell_tags(cell, "repeat")
                tags |= {PARENT_TAG: parent_id, "seed": str(result.seed)}
                run_id = self._create(experiment, f"{cell.name} · seed {result.seed}", tags)
                exhibits.log_dataset(self._client, run_id, cell)
            extra = {"error": result.error, "notes": " ".join(result.notes)}
            self._log(
                run_id,
                result.params | cell.params | {"seed": result.seed},
                entities.repeat_metrics(cell, result),
                {name: text for name, text in extra.items() if text},
                entities.repeat_curves(result),
            )
            self._client.log_artifacts(run_id, str(files))
            exhibits.log_trials(self._client, run_id, result)
            exhibits.log_model(self._client, run_id, cell, result, files / MODEL_FOLDER)
            self._client.set_terminated(run_id, "FAILED" if result.error else "FINISHED")
        return run_id

    def close_cell(self, parent_id: str, cell: Cell, files: Path) -> None:
        with self._request():
            data = self._client.get_run(parent_id).data
            # MLflow's parameters never change, so repeats added later leave these as they are.
            tuned = {k: v for k, v in cell.usual_tuned_values().items() if k not in data.params}
            tags = {"error": cell.failed[0].error} if cell.failed else {}
            if "error" in data.tags:
                self._client.delete_tag(parent_id, "error")
            self._log(parent_id, tuned, entities.summary_metrics(cell), tags)
            self._client.log_artifacts(parent_id, str(files))
            complete = set(cell.seeds) <= set(cell.results)
            status = "FAILED" if cell.failed else "FINISHED" if complete else "KILLED"
            self._client.set_terminated(parent_id, status)

    def abandon(self, experiment: str, parent_id: str) -> None:
        """Leave none of a cell's runs as running."""
        with self._request():
            for run in [self.get(parent_id), *self.find(experiment, parent=parent_id)]:
                if run.info.status == "RUNNING":
                    self._client.set_terminated(run.info.run_id, "KILLED")

    def log_files(
        self,
        experiment: str,
        name: str,
        tags: dict[str, str],
        files: list[Path],
        params: dict[str, Any] | None = None,
        metrics: Mapping[str, float] | None = None,
    ) -> str:
        """A run that belongs to no cell. One with the same tags is brought up to date."""
        with self._request():
            earlier = self.find(experiment, **tags)
            run_id = earlier[0].info.run_id if earlier else self._create(experiment, name, tags)
            if params or metrics:
                self._log(run_id, params or {}, metrics or {})
            for file in files:
                self._client.log_artifact(run_id, str(file))
            self._client.set_terminated(run_id)
        return str(run_id)

    @contextmanager
    def downloaded(self, run_id: str, *names: str) -> Iterator[Path]:
        """A scratch folder with the named artifacts of a run, or all of them."""
        with tempfile.TemporaryDirectory() as folder:
            with self._request():
                self._check_files_exist(run_id)
                for name in names or ("",):
                    self._client.download_artifacts(run_id, name, folder)
            yield Path(folder)

    @contextmanager
    def downloaded_model(self, uri: str) -> Iterator[Path]:
        """A scratch folder with the files that a models:/ URI names."""
        with tempfile.TemporaryDirectory() as folder:
            with self._request():
                files = download_model(self._client, uri, folder)
            yield files

    def _check_files_exist(self, run_id: str) -> None:
        uri = "" if self.location.is_server else self.get(run_id).info.artifact_uri
        if uri.startswith("file:") and not path_of(uri).is_dir():
            raise UserError(
                f"The files of run {run_id} are missing from {path_of(uri)}. Put the store's "
                "artifacts folder beside its database, or run again with force=true."
            )

    @contextmanager
    def _request(self) -> Iterator[None]:
        try:
            with self._lock, uninterrupted():
                yield
        except UserError:
            raise
        except Exception as error:
            unanswered = isinstance(error.__cause__ or error.__context__, requests.RequestException)
            cause = "no answer" if unanswered else str(error).split("\n")[0]
            message = f"The MLflow store {self.location} failed: {cause[:300].rstrip('.')}."
            refused = isinstance(error, MlflowException) and error.error_code in _REFUSALS
            raise (RefusedError if refused else StoreError)(without_password(message)) from error

    def _experiment(self, name: str) -> str:
        if name not in self._experiments:
            found = self._client.get_experiment_by_name(name)
            if found is None:
                self._experiments[name] = self._client.create_experiment(
                    name,
                    None if self.location.is_server else self.location.artifacts.as_uri(),
                    KIND_TAG | ({BESIDE_TAG: "true"} if self.location.database else {}),
                )
            elif found.lifecycle_stage == "deleted":
                raise RefusedError(
                    f"The MLflow experiment '{name}' was deleted. Choose another with "
                    "tracking.experiment=NAME, or restore it with `mlflow experiments restore`."
                )
            else:
                self._experiments[name] = found.experiment_id
        return self._experiments[name]

    def _create(self, experiment: str, name: str, tags: dict[str, str]) -> str:
        run = self._client.create_run(self._experiment(experiment), tags=tags, run_name=name[:250])
        return str(run.info.run_id)

    def _log(
        self,
        run_id: str,
        params: dict[str, Any],
        metrics: Mapping[str, float],
        tags: dict[str, Any] | None = None,
        curves: Mapping[str, Sequence[tuple[int, float]]] | None = None,
    ) -> None:
        now = int(time.time() * 1000)
        series = {name: [(0, value)] for name, value in metrics.items()} | dict(curves or {})
        self._client.log_batch(
            run_id,
            [Metric(k, v, now, step) for k, values in series.items() for step, v in values],
            [Param(*item) for item in entities.as_text(params).items()],
            [RunTag(*item) for item in entities.as_text(tags or {}).items()],
        )
