"""Where a cell comes from: the command, and the user's own commit, files and libraries."""

import sys
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

from hsi_exp.config.compose import Config
from hsi_exp.config.folders import COPIED_MODULES
from hsi_exp.config.trust import named_code
from hsi_exp.evaluation.cell import OwnFile
from hsi_exp.runtime.identity import digest, own_git_state
from hsi_exp.runtime.invocation import current_invocation
from hsi_exp.runtime.libraries import library_versions
from hsi_exp.runtime.own_code import Code, code_of
from hsi_exp.runtime.passwords import without_password
from hsi_exp.studies.shipping import modules_of


class Origins:
    """Asks git once for all the cells that share their files."""

    def __init__(self, study_file: Path | None = None) -> None:
        self._study_file = study_file
        self._git: dict[tuple[str, ...], dict[str, str]] = {}

    def of(self, config: Config, steps: Code) -> tuple[dict[str, str], dict[str, OwnFile]]:
        """A cell's tags, and the user's files by the names of their copies."""
        named, invocation = code_of(*_named_objects(config)), current_invocation()
        code = Code(modules=steps.modules | named.modules)
        own = modules_of(code)
        paths = {}
        for name in own.sources:
            candidates = (Path(folder, name) for folder in own.folders)
            paths[f"{COPIED_MODULES}/{name}"] = next(filter(Path.is_file, candidates))
        paths |= {f"configs/{name}": path for name, path in config.files.items()}
        for kind, path in (("study", self._study_file), ("script", invocation.script)):
            if path:
                paths[f"{kind}/{path.name}"] = path
        files = {name: own_file(path) for name, path in sorted(paths.items()) if path.is_file()}
        places = tuple(file.path for file in files.values())
        if places not in self._git:
            self._git[places] = own_git_state(list(map(Path, places)))
        versions = library_versions(steps.libraries | named.libraries)
        tags = {"command": invocation.text, "folder": str(Path.cwd()), **self._git[places]}
        return tags | {f"version.{name}": version for name, version in versions.items()}, files


def own_file(path: Path) -> OwnFile:
    text = path.read_bytes().decode(errors="surrogateescape")
    if text.startswith(("\udcff\udcfe", "\udcfe\udcff")):  # A password must be found in UTF-16 too.
        text = path.read_bytes().decode("utf-16", "replace")
    copy = without_password(text).encode(errors="surrogateescape")
    return OwnFile(str(path.absolute()), digest(repr(copy)), copy)


def _named_objects(config: Config) -> list[object]:
    """A dataset's function, or one that makes a step, cannot be reached from the steps."""
    found = []
    for name in named_code(config.values):
        if not name.startswith("hsi_exp."):
            with suppress(ImportError, AttributeError, ValueError):
                found.append(resolve_name(name))
            # The name may be one that the user's module only imports from a library.
            found += [sys.modules[top]] if (top := name.partition(".")[0]) in sys.modules else []
    return found
