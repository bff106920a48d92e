import pytest
from pydantic import ValidationError

from railopt.config.record_source import RecordSource


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "set either path or url"),
        ({"url": "postgresql://host/db"}, "url needs a query"),
        ({"url": "mysql://host/db", "query": "q"}, "for DuckDB or SQLite, set path"),
        ({"path": "a", "timezone": "Europe/Lodnon"}, "Did you mean 'Europe/London'"),
        ({"path": "a", "encoding": "klingon"}, "is not an encoding"),
        ({"path": "a", "columns": {"arrival_delay": "late"}}, "Did you mean 'arrival_delay_s'"),
        ({"path": "a", "format": "darwin", "columns": {"train": "rid"}}, "either format or columns"),
    ],
)
def test_unusable_settings_are_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        RecordSource(**settings)


@pytest.mark.parametrize(
    "place",
    [
        {"url": "postgresql://me:hush@host/db"},
        {"url": "postgresql://me@home:hush@host/db"},
        {"url": "postgresql://me@host/db?password=hush"},
        {"url": "postgresql://me@host/db?%70assword=hush"},
        {"url": "host=db password = hush"},
        {"path": "postgresql://me:hush@host/db"},
    ],
)
def test_a_password_in_the_configuration_is_refused_and_not_repeated(place):
    with pytest.raises(ValidationError, match="PGPASSWORD") as failure:
        RecordSource(**place, query="SELECT 1")
    assert "hush" not in str(failure.value)
