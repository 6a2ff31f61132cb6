"""`hsi-exp study` and `hsi-exp run -m`: many cells, and one report."""

from hsi_exp.commands.summaries import show_dashboard_hint, show_report, show_work
from hsi_exp.config.compose import Composer
from hsi_exp.config.entries import Study
from hsi_exp.runtime.notes import log
from hsi_exp.studies.execute import raise_failures, remaining_work
from hsi_exp.studies.layout import plan_study
from hsi_exp.studies.many import batches_of, carry_out, experiment_of


def study_command(study: Study, composer: Composer, dry_run: bool, numbered: bool = False) -> None:
    planned = plan_study(study, composer)
    if dry_run:
        for config, cells in batches_of(study, planned):
            show_work(remaining_work(cells, config, experiment_of(study, numbered)))
        for line in study.skipped:
            log.warning("Skipped %s", line)
        for line in study.failed:
            log.warning("Would fail: %s", line)
        return
    results, ledgers, mistakes = carry_out(study, planned, numbered)
    show_report(results)
    for ledger in ledgers:
        show_dashboard_hint(ledger)
    raise_failures(ledgers, mistakes)
