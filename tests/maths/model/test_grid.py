import numpy as np
import pytest

from railopt.errors import InputError
from railopt.maths.model.grid import chosen_step_s
from tests.maths.model.networks import one_train


@pytest.mark.parametrize(
    ("last_s", "step_s"), [(1200, 60), (1230, 30), (1215, 15), (1206, 6), (1201, 1), (1200.5, 0)]
)
def test_the_default_step_is_the_coarsest_that_fits(last_s, step_s):
    assert chosen_step_s(one_train().with_events(time_s=np.array([-60.0, 600, last_s])), None) == step_s


def test_step_zero_is_a_choice_and_not_the_default():
    assert chosen_step_s(one_train(), 0) == 0
    assert chosen_step_s(one_train(), None) == 60


@pytest.mark.parametrize("step_s", [-60, 1e-9, np.nan, np.inf])
def test_a_meaningless_step_is_refused(step_s):
    with pytest.raises(InputError, match="the step must be"):
        chosen_step_s(one_train(), step_s)
