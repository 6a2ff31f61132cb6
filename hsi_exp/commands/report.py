"""`hsi-exp report`: a report from runs that are already in MLflow."""

from pathlib import Path

from hsi_exp.commands.options import read_options
from hsi_exp.commands.summaries import show_report
from hsi_exp.runtime.files import writable_folder
from hsi_exp.studies.results import StudyResults
from hsi_exp.studies.stored import read_stored_hits, stored_study


def rebuild_report(texts: list[str]) -> None:
    texts = [text if "=" in text else f"study={text}" for text in texts]
    keys = ("study", "runs", "output", "tracking.uri", "tracking.experiment")
    options = read_options(texts, dict.fromkeys(keys))
    runs = options["runs"] and options["runs"].strip("[]").split(",")
    study, cells = stored_study(
        options["tracking.experiment"], options["study"], runs, options["tracking.uri"]
    )
    read_stored_hits(cells, options["tracking.uri"])
    output = writable_folder(options["output"] or Path("outputs") / study.name)
    show_report(StudyResults.written(study, cells, output))
