"""`hsi-exp list`: datasets, methods and studies, read straight from their files."""

from hsi_exp.commands.console import show_table
from hsi_exp.config.folders import config_folder, options
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.runtime.files import read_text, shipped_folder

_OUTLINE = " Built from a short description, not from its paper (outline only)."


def list_everything(config_dir: str | None) -> None:
    folder = config_folder(config_dir)

    def first_comment(group: str, name: str) -> str:
        line = read_text(folder / group / f"{name}.yaml").split("\n")[0]
        return line.removeprefix("#").strip() if line.startswith("# ") and "@" not in line else ""

    rows = [[name, first_comment("dataset", name)] for name in options(folder, "dataset")]
    show_table("Datasets", [["dataset=", ""], *rows], 2)
    rows = []
    for name in options(folder, "method"):
        method = read_yaml(folder / "method" / f"{name}.yaml").get("method") or {}
        outline = _OUTLINE if method.get("outline") else ""
        rows.append([name, f"{method.get('summary', '')}{outline}"])
    show_table("Methods", [["method=", "Full name and idea"], *rows], 2)
    rows = [
        [f"{g}=", " ".join(options(folder, g))] for g in ("features", "classifier", "split", "tune")
    ]
    show_table("Other groups", [["group", "choices"], *rows], 2)
    studies = shipped_folder("experiments")
    rows = [[name, read_yaml(studies / f"{name}.yaml")["title"]] for name in options(studies, "")]
    show_table("Studies", [["hsi-exp study", ""], *rows], 2)
