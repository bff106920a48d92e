"""Which configuration, warehouse and date a run takes."""

from datetime import date, datetime
from importlib.resources import files
from pathlib import Path
from zoneinfo import ZoneInfo

from railopt.config.file import Config, load_config
from railopt.config.job_settings import JobSettings
from railopt.errors import InputError

CONFIG_NAME = "railopt.toml"
EXAMPLE = Path(str(files("railopt.data") / CONFIG_NAME))


def choose_config(path: Path | None, warehouse: Path | None) -> Config:
    """With no path, `./railopt.toml`, else the embedded example. A folder stands for its `railopt.toml`."""
    if path is None:
        here = Path(CONFIG_NAME)
        # A broken link must be reported, not pass for the example.
        path = here if here.exists() or here.is_symlink() else EXAMPLE
    elif path.is_dir():
        path /= CONFIG_NAME
    config = load_config(path)
    if warehouse is None and is_example(config):
        warehouse = Path("warehouse")  # Never inside the installed package.
    return config if warehouse is None else config.model_copy(update={"warehouse": warehouse.absolute()})


def is_example(config: Config) -> bool:
    return config.path.resolve() == EXAMPLE.resolve()


def describe(config: Config) -> str:
    if is_example(config):
        return "the embedded example (a reconstructed timetable with synthetic delays)"
    return str(config.path)


def today(job: JobSettings) -> date:
    return datetime.now(ZoneInfo(job.timezone) if job.timezone else None).date()


def choose_date(as_of: date | None, job: JobSettings) -> date:
    if as_of is not None and as_of > today(job):
        raise InputError(f"--as-of {as_of} is in the future; today is {today(job)}.")
    return as_of or today(job)
