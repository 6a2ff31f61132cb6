"""Quality layers that are known by their names, as a file or as a band of a stack."""

import re

from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.sensors.product import Test, bit, one_of

#: The causes for which each layer masks a pixel. Snow and water are land cover, and stay.
CAUSES: dict[str, dict[str, Test]] = {
    "QA_PIXEL": {
        "fill": bit(0),
        "cloud": bit(3),
        "cloud shadow": bit(4),
        "cirrus": bit(2),
        "cloud edge": bit(1),
    },
    "pixel_qa": {"fill": bit(0), "cloud": bit(5), "cloud shadow": bit(3)},
    "SCL": {
        "fill": one_of(0),
        "defective": one_of(1),
        "cloud": one_of(8, 9),
        "cloud shadow": one_of(3),
        "cirrus": one_of(10),
    },
    "QA60": {"cloud": bit(10), "cirrus": bit(11)},
    "MSK_CLASSI_OPAQUE": {"cloud": one_of(1)},
    "MSK_CLASSI_CIRRUS": {"cirrus": one_of(1)},
    "CLM": {"cloud": one_of(1)},
    "dataMask": {"fill": one_of(0)},
}
#: These are no measurements either, but no one rule tells which of their values to mask.
_OTHERS = (
    r"qa(_?\d+)?|bqa|fmask|clp|(sr_|st_)?(\w+_qa|qa_[a-z]+)|msk_(cldprb|snwprb|classi_snow_ice)"
    r"|cloud_?(mask|prob(ability)?)"
)


def flag_name(name: str) -> str | None:
    """The quality layer that a band or file is named as: a key of CAUSES, or another name."""
    for pattern in (*CAUSES, _OTHERS):
        # A date or a resolution may follow.
        if re.search(rf"(^|[_.])({pattern.lower()})([_.]\d[\dtm_]*)?$", plain(name)):
            return pattern if pattern in CAUSES else name
    return None
