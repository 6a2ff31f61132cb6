"""BibTeX for the methods and scenes of a report, from the entries in references.yaml."""

import re
from collections.abc import Collection
from importlib.resources import files
from typing import Any

import yaml

from hsi_exp.evaluation.cell import Cell

_NOT_FIELDS = ("cited", "scenes", "type", "comment")


def bibliography(cells: Collection[Cell]) -> str:
    """Methods are known by their citation, which a renamed or stored one keeps."""
    entries = yaml.safe_load(files(__package__).joinpath("references.yaml").read_text("utf-8"))
    citations = dict.fromkeys((c.title, c.tags["citation"]) for c in cells if c.tags["citation"])
    scenes = dict.fromkeys(cell.dataset for cell in cells)
    blocks, covered = [], set()
    for key, entry in entries.items():
        pattern = rf"{entry['cited']}\b" if "cited" in entry else None
        methods = [pair for pair in citations if pattern and re.search(pattern, pair[1])]
        places = [scene for scene in scenes if scene in entry.get("scenes", ())]
        if users := [*(title for title, _ in methods), *places]:
            covered |= {*methods, *places}
            remark = f"For {', '.join(users)}. {entry.get('comment', '')}"
            blocks.append(_comment(remark) + _entry(key, entry))
    missing = [f"{title} ({text})" for title, text in citations if (title, text) not in covered]
    missing += (f"the scene {scene}" for scene in scenes if scene not in covered)
    return "\n".join([*blocks, *(_comment(f"No checked entry for {name}.") for name in missing)])


def _comment(text: str) -> str:
    """BibTeX starts an entry at any @, even after a %."""
    return f"% {' '.join(text.replace('@', '(at)').split())}\n"


def _entry(key: str, entry: dict[str, Any]) -> str:
    fields = (f"  {name} = {{{v}}},\n" for name, v in entry.items() if name not in _NOT_FIELDS)
    return f"@{entry.get('type', 'article')}{{{key},\n{''.join(fields)}}}\n"
