"""`hsi-exp sample`: random points on a map, to be filled in with what is really there."""

import shlex
from typing import Any

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.maps.sampling import draw_sample
from hsi_exp.runtime.files import user_path

_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("map", "output"), REQUIRED),
    **dict.fromkeys(("count", "minimum", "standard_error", "users_accuracy")),
    **dict.fromkeys(("unlabelled", "nodata", "map_key")),
    "seed": 0,
}


def sample(texts: list[str]) -> None:
    options = read_options(texts, _OPTIONS)
    points = draw_sample(**options)
    names, unit = points.attrs["names"], points.attrs["unit"]
    strata = points.groupby("stratum").first()
    rows = [["Id", "Class", f"Area, {unit}", "Share %", "Points"]]
    for i, area, count in strata[["stratum_area", "stratum_points"]].itertuples():
        size = f"{area:,.2f}" if unit == "ha" else f"{area:,.0f}"
        share = 100 * area / strata.stratum_area.sum()
        rows.append([str(i), names[i], size, f"{share:.2f}", f"{count:,}"])
    show_table(f"A stratified random sample of {len(points):,} points", rows, text_columns=2)
    say(f"Wrote {user_path(options['output'])}")
    words = ["hsi-exp", "assess", f"map={options['map']}", f"reference={options['output']}"]
    words += [t for t in texts if t.partition("=")[0] in ("unlabelled", "nodata", "map_key")]
    say("Fill in its `reference` column with each point's true class, by id or name. Then run:")
    say(f"  {shlex.join(words)} output=assessment")
