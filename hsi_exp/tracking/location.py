"""Where runs are stored."""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

from hsi_exp.errors import UserError
from hsi_exp.runtime.files import atomic, user_path
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.passwords import without_password

_SQLITE = "sqlite:///"


class StoreError(UserError):
    """The store failed, and may work later."""


class RefusedError(UserError):
    """The store will never take this request."""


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
        options = ""
        if uri.startswith(_SQLITE):
            written, *rest = re.split(r"(?=\?\w+=[^/?]*$)", uri.removeprefix(_SQLITE))
            database, options = user_path(written), "".join(rest)
            if not database.parent.exists():  # As in any URI, %20 then means a space.
                database = user_path(unquote(written))
        elif uri.startswith("file:") or not ("://" in uri or uri.startswith("databricks")):
            path = path_of(uri)
            database = path if path.suffix in (".db", ".sqlite") else path / "mlflow.db"
        else:
            return cls(uri, user_path("mlruns"))
        _fetch_misplaced(database)
        return cls(sqlite_uri(database) + options, database.parent, database)

    @property
    def artifacts(self) -> Path:
        return self.folder / "artifacts"

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://", "databricks"))

    def __str__(self) -> str:
        return without_password(self.uri)


def sqlite_uri(database: Path) -> str:
    """SQLAlchemy decodes the path, and would take a question mark for the start of options."""
    return _SQLITE + database.as_posix().replace("%", "%25").replace("?", "%3F")


def _fetch_misplaced(database: Path) -> None:
    """Version 0.1 let SQLAlchemy read % and ? in a path, which put the database elsewhere."""
    misplaced = Path(unquote(str(database).partition("?")[0]))
    if not database.exists() and misplaced.is_file() and (database.parent / "artifacts").is_dir():
        with atomic(database) as scratch:
            shutil.copyfile(misplaced, scratch)
        note(f"Copied this store's database from {misplaced}, where version 0.1 put it.")


def path_of(uri: str) -> Path:
    """Of a file: URI, or a plain path."""
    return user_path(url2pathname(urlparse(uri).path) if uri.startswith("file:") else uri)


def existing_location(uri: str | None) -> Location:
    """The store for a command that only reads, and so must not create one."""
    location = Location.of(uri)
    if location.database and not location.database.exists():
        raise UserError(
            f"There are no runs in {location.database}. Go to the folder where you ran "
            "hsi-exp, or set tracking.uri."
        )
    return location
