import signal

import pytest

from hsi_exp.runtime.process import uninterrupted


@pytest.mark.parametrize(("presses", "finishes"), [(1, True), (2, False)])
def test_only_a_second_ctrl_c_breaks_into_the_block(presses, finishes):
    finished, before = False, signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            with uninterrupted():
                for _ in range(presses):
                    signal.raise_signal(signal.SIGINT)
            finished = True
        assert finished == finishes
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
