import errno

import pytest

from railopt.errors import InputError
from railopt.job.faults import is_transient
from railopt.warehouse.files import DiskFullError


@pytest.mark.parametrize("error", [ConnectionError(), TimeoutError(), OSError(errno.ESTALE, "stale handle")])
def test_a_fault_that_may_pass_is_transient(error):
    assert is_transient(error)


@pytest.mark.parametrize("error", [InputError(), DiskFullError(), FileNotFoundError(), KeyError()])
def test_a_fault_that_would_repeat_is_not(error):
    assert not is_transient(error)
