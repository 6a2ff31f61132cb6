"""Each name that has moved works in every way in which it can be written, with a warning."""

import pickle
import sys
from pkgutil import resolve_name

import pytest
from hydra.utils import get_object

from hsi_exp.old_names import MOVED
from hsi_exp.splits import FieldSplit
from tests.helpers import TINY, repeat_of

FORMS = {
    "from module": "from {module} import {name} as found",
    "from package": "from {package} import {leaf}; found = {leaf}.{name}",
    "import": "import {module}; found = {module}.{name}",
    "import as": "import {module} as old; found = old.{name}",
    "star": "from {module} import *; found = {name}",
    "target": "found = get_object('{module}.{name}')",
    "pickle": r"found = pickle.loads(b'c{module}\n{name}\n.')",
}


@pytest.mark.filterwarnings("ignore:hsi_exp.* is now")  # A star brings other names too.
@pytest.mark.parametrize("form", FORMS)
def test_each_old_name_gives_the_present_object(form):
    for old, new in MOVED.items():
        module, _, name = f"hsi_exp.{old}".rpartition(".")
        package, _, leaf = module.rpartition(".")
        # Each form has to work without the help of an earlier import.
        if sys.modules.pop(module, None):
            delattr(sys.modules[package], leaf)
        code = FORMS[form].format(module=module, name=name, package=package, leaf=leaf)
        scope = {"get_object": get_object, "pickle": pickle}
        with pytest.warns(DeprecationWarning, match=f"hsi_exp.{old} is now hsi_exp.{new}"):
            exec(code, scope)
        assert scope["found"] is resolve_name(f"hsi_exp.{new}"), old


def test_the_warning_points_at_the_line_that_uses_the_name():
    import hsi_exp.data.fields

    with pytest.warns(DeprecationWarning) as caught:
        assert hsi_exp.data.fields.FieldSplit is FieldSplit
    assert [warning.filename for warning in caught] == [__file__]


def test_a_config_with_an_old_target_is_built():
    repeat = repeat_of(*TINY[:5], "split=fields", "split._target_=hsi_exp.data.fields.FieldSplit")
    assert type(repeat.splitter) is FieldSplit


def test_a_name_that_never_existed_is_an_import_error():
    with pytest.raises(ImportError, match="Nothing"):
        from hsi_exp.data.fields import Nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import hsi_exp.data.nothing  # noqa: F401
