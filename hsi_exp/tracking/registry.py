"""The files that a models:/ URI names.

MLflow's own download looks the name up in the process's global store, whichever is asked for.
So the URI is resolved here, by the same rules.
"""

from pathlib import Path
from urllib.parse import urlparse

from mlflow import MlflowClient
from mlflow.artifacts import download_artifacts

from hsi_exp.errors import UserError
from hsi_exp.tracking.paging import every


def download_model(client: MlflowClient, uri: str, folder: str) -> Path:
    while uri.startswith(("models:", "runs:")):
        uri = (_behind_model if uri.startswith("models:") else _behind_run)(client, uri)
    return Path(download_artifacts(uri, dst_path=folder, tracking_uri=client.tracking_uri))


def _behind_model(client: MlflowClient, uri: str) -> str:
    parsed = urlparse(uri, allow_fragments=False)
    name, *rest = parts = parsed.path.strip("/").split("/")
    if parsed.netloc or not all(part.strip() for part in parts) or name.endswith("@"):
        raise UserError(
            f"{uri} names no model. Write models:/ID, models:/NAME/VERSION, "
            "models:/NAME/latest, models:/NAME/STAGE or models:/NAME@ALIAS."
        )
    if "@" in name and len(rest) != 1:
        name, alias = name.rsplit("@", 1)
        version = client.get_model_version_by_alias(name, alias).version
    elif rest:
        version = _version(client, name, rest.pop(0))
    else:
        return str(client.get_logged_model(name).artifact_location)
    return "/".join([client.get_model_version_download_uri(name, version), *rest])


def _version(client: MlflowClient, name: str, wanted: str) -> str:
    if wanted.isdigit():
        return wanted
    newest_by_stage = client.get_registered_model(name).latest_versions or []
    versions = [
        int(found.version)
        for found in newest_by_stage
        if wanted.lower() in ("latest", found.current_stage.lower())
    ]
    if not versions:
        raise UserError(
            f"The registered model '{name}' has no version '{wanted}'. Give a version's number, "
            f"a stage that has a version, or an alias as in models:/{name}@ALIAS."
        )
    return str(max(versions))


def _behind_run(client: MlflowClient, uri: str) -> str:
    """A model that the run logged under that name goes before the run's own files."""
    run_id, *path = urlparse(uri).path.strip("/").split("/")
    run = client.get_run(run_id).info
    for model in every(client.search_logged_models, [run.experiment_id]):
        if model.source_run_id == run_id and [model.name] == path[:1]:
            return "/".join([model.artifact_location, *path[1:]])
    return "/".join([run.artifact_uri, *path])
