import pytest
from pydantic import ValidationError

from railopt.config.job_settings import JobSettings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schedule": "02:30"}, "not a cron schedule"),
        ({"schedule": "0 30 4 * * *"}, "not a cron schedule"),
        ({"timezone": "Europe/Amsterdan"}, "Did you mean 'Europe/Amsterdam'"),
        ({"workers": 0}, "greater than or equal to 1"),
        ({"dask_address": "scheduler"}, "tcp://HOST:PORT"),
    ],
)
def test_a_wrong_value_is_refused_before_the_night(keys, message):
    with pytest.raises(ValidationError, match=message):
        JobSettings(**keys)
