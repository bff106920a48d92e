from datetime import timedelta
from pathlib import Path

import pytest

from railopt.config.job_settings import JobSettings
from railopt.errors import InputError
from railopt.job.choice import EXAMPLE, choose_config, choose_date, describe, today

CONFIG = 'warehouse = "store"\n[[corridors]]\nname = "line"\nnetwork = "network"\n'


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", [None, EXAMPLE])
def test_the_example_keeps_its_warehouse_out_of_the_package(tmp_path, path):
    config = choose_config(path, None)
    assert "embedded example" in describe(config)
    assert config.warehouse == tmp_path / "warehouse"


def test_the_configuration_in_the_working_folder_comes_before_the_example(tmp_path):
    Path("railopt.toml").write_text(CONFIG)
    assert describe(choose_config(None, None)) == "railopt.toml"
    assert choose_config(None, None).warehouse == tmp_path / "store"


def test_a_broken_link_is_not_taken_for_no_configuration():
    Path("railopt.toml").symlink_to("unmounted/railopt.toml")
    with pytest.raises(InputError, match=r"railopt\.toml"):
        choose_config(None, None)


def test_the_warehouse_option_is_relative_to_the_working_folder(tmp_path):
    Path("site").mkdir()
    Path("site/railopt.toml").write_text(CONFIG)
    assert choose_config(Path("site"), None).warehouse == tmp_path / "site" / "store"
    assert choose_config(Path("site"), Path("other")).warehouse == tmp_path / "other"


def test_today_is_that_of_the_jobs_time_zone():
    east, west = JobSettings(timezone="Pacific/Kiritimati"), JobSettings(timezone="Pacific/Pago_Pago")
    assert choose_date(None, east) > choose_date(None, west)


def test_a_night_in_the_future_is_refused():
    with pytest.raises(InputError, match="in the future"):
        choose_date(today(JobSettings()) + timedelta(days=2), JobSettings())
