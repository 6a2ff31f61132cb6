"""Text and values with the password of every URI hidden."""

import re
from typing import Any

HIDDEN = "***"
#: A password may hold any character, so it reaches to the last @. A port is no password.
_BEFORE_HOST = re.compile(r"""(://[^/:\s\[]*):(?!\d+(?:[/?\s,'"\]]|$))(?:(?!://).)*@""")
_IN_QUERY = re.compile(
    r"([?&;][\w.-]*(?:pass|pwd|secret|token|key|sig|credential|odbc_connect)[\w.-]*=)"
    r"""(?:[^&\s'"]|['"](?=\w))*""",
    re.IGNORECASE,
)


def without_password(text: str) -> str:
    def hidden(uri: re.Match[str]) -> str:
        return _IN_QUERY.sub(rf"\1{HIDDEN}", _BEFORE_HOST.sub(rf"\1:{HIDDEN}@", uri[0]))

    return re.sub("://.*", hidden, text)


def without_passwords(value: Any) -> Any:
    """For text at any depth of lists and dicts."""
    if isinstance(value, dict):
        return {key: without_passwords(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(without_passwords, value))
    return without_password(value) if isinstance(value, str) else value
