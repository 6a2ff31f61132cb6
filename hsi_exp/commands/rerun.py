"""`hsi-exp rerun`: run a record again, and say whether the numbers are the same."""

from hsi_exp.commands.console import say
from hsi_exp.commands.options import read_options
from hsi_exp.commands.summaries import show_dashboard_hint
from hsi_exp.config.overrides import parse
from hsi_exp.runtime.passwords import without_password
from hsi_exp.studies.changes import Comparison
from hsi_exp.studies.execute import raise_failures
from hsi_exp.studies.rerun import rerun

NUMBERS_DIFFER = 3


def rerun_command(source: str, texts: list[str], config_dir: str | None) -> int:
    """Returns the exit status."""
    folders = [text.removeprefix("folder=") for text in texts if text.startswith("folder=")]
    trusted = read_options([text for text in texts if text.startswith("trust=")], {"trust": []})
    trust = trusted["trust"] if isinstance(trusted["trust"], list) else [trusted["trust"]]
    overrides = parse(text for text in texts if not text.startswith(("trust=", "folder=")))
    done = rerun(source, overrides, trust, folders[-1] if folders else None, config_dir)
    _show(done.comparison)
    say(f"Files:     {done.output}")
    for ledger in done.ledgers:
        show_dashboard_hint(ledger)
    raise_failures(done.ledgers, [])
    return 0 if done.comparison.is_the_same else NUMBERS_DIFFER


def _show(found: Comparison) -> None:
    repeats = f"{found.compared} repeat{'s' * (found.compared != 1)}"
    if found.is_the_same:
        say(f"The numbers are the same in {repeats}.")
    elif found.compared:
        say(f"The numbers differ in {len(found.differences)} of {repeats}:")
    for line in found.differences:
        say(f"  {line}")
    if found.added:
        say(f"Repeats that are not in the record, and were not compared: {found.added}.")
    if found.changes:
        say("What has changed:")
    elif not found.unknown:
        say("Data, code and libraries are as recorded.")
    for line in found.changes:
        say(f"  {without_password(line)}")
    for line in found.unknown:
        say(f"This record cannot show changes in {line}.")
