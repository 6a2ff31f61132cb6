import json

import numpy as np
import pytest

import hsi_exp
from hsi_exp.runtime.ownership import is_own_file


@pytest.mark.parametrize(
    "path", [__file__, "<stdin>", "<string>", "<ipython-input-3-ab>", "/tmp/ipykernel_7/12.py"]
)
def test_own_files(path):
    assert is_own_file(path)


@pytest.mark.parametrize(
    "path",
    [json.__file__, np.__file__, hsi_exp.__file__, "<frozen runpy>", "sklearn/_tree.pyx", ""],
)
def test_files_of_others(path):
    assert not is_own_file(path)
