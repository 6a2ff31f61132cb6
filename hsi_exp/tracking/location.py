"""Where runs are stored."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from hsi_exp.errors import UserError
from hsi_exp.runtime.files import user_path

_SQLITE = "sqlite:///"


class StoreError(UserError):
    """The store could not be reached, or refused a request."""


@dataclass(frozen=True)
class Location:
    """A tracking URI, and the local folder for its artifacts, locks and unlogged results."""

    uri: str
    folder: Path
    database: Path | None = None

    @classmethod
    def of(cls, uri: str | None) -> "Location":
        """`uri`, else MLFLOW_TRACKING_URI, else ./mlruns. A folder means SQLite inside it."""
        uri = str(uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlruns")
        if uri.startswith(_SQLITE):
            database = user_path(uri.removeprefix(_SQLITE))
        elif uri.startswith("file:") or not ("://" in uri or uri.startswith("databricks")):
            path = path_of(uri)
            database = path if path.suffix in (".db", ".sqlite") else path / "mlflow.db"
        else:
            return cls(uri, user_path("mlruns"))
        return cls(f"{_SQLITE}{database.as_posix()}", database.parent, database)

    @property
    def artifacts(self) -> Path:
        return self.folder / "artifacts"

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://", "databricks"))

    def __str__(self) -> str:
        return without_password(self.uri)


def path_of(uri: str) -> Path:
    """Of a file: URI, or a plain path."""
    return user_path(url2pathname(urlparse(uri).path) if uri.startswith("file:") else uri)


def existing_location(uri: str | None) -> Location:
    """For commands that only read."""
    location = Location.of(uri)
    if location.database and not location.database.exists():
        raise UserError(
            f"There are no runs in {location.database}. Go to the folder where you ran "
            "hsi-exp, or set tracking.uri."
        )
    return location


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/@\s]*@", r"\1:***@", text)
