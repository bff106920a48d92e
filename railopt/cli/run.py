"""`railopt run`: the nightly job, once."""

import argparse
import logging
import sys
import traceback
from collections.abc import Callable, Iterator
from datetime import date

from railopt.cli.options import add_job_options, chosen_config
from railopt.cli.terminal import print_notices, print_table, progress
from railopt.config.file import Config
from railopt.job import summary
from railopt.job.choice import choose_date
from railopt.job.faults import is_explained
from railopt.job.nightly import Night, run_night
from railopt.job.orchestrator import local_orchestrator, log, logging_to
from railopt.notices import folded
from railopt.report.wording import seconds
from railopt.warehouse.files import WarehousePaths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_options(parser)
    parser.add_argument("--no-prefect", action="store_true", help="take the same steps with no orchestrator")
    parser.add_argument(
        "--as-of", type=_date, metavar="DATE", help="rerun a past night, without the records after DATE"
    )


def run(arguments: argparse.Namespace) -> int:
    config = chosen_config(arguments)
    as_of = choose_date(arguments.as_of, config.job)
    with progress("Starting") as show, logging_to(_Terminal(show)):
        night = _run_alone(config, as_of) if arguments.no_prefect else _run_as_flow(config, as_of)
    if night.has_results:
        _print_results(night)
    _print_failures(night)
    return night.exit_status


def _run_alone(config: Config, as_of: date) -> Night:
    if config.job.dask_address:
        log.warning("--no-prefect studies the corridors on this machine, not on the Dask cluster.")
    with local_orchestrator(config) as orchestrator:
        return run_night(config, as_of, orchestrator)


def _run_as_flow(config: Config, as_of: date) -> Night:
    from railopt.flows.once import run_once  # Prefect takes seconds to import.

    night: Night = run_once(config, as_of, lambda line: print(line, file=sys.stderr))
    return night


class _Terminal(logging.Handler):
    def __init__(self, show_progress: Callable[[str], None]) -> None:
        super().__init__()
        self._show_progress = show_progress

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self._show_progress(record.getMessage())
        else:
            print(f"warning: {record.getMessage()}", file=sys.stderr)


def _print_results(night: Night) -> None:
    for placed in folded(night.run.notices):
        place = summary.place_of(placed)
        print_notices([placed.notice], f"{place}: " if place else "")
    rows = summary.advice(night.tables)
    print_table(list(rows[0]), (list(row.values()) for row in rows), text_columns=3)
    print("", *summary.advice_in_words(night.tables), *_drafts(night), sep="\n")
    aims = " or ".join(night.tables["kpis"]["aim"].unique(maintain_order=True))
    print(f"\nFor comparison, the aim ({aims}), if no train uses up added time:\n")
    rows = summary.before_and_after(night.tables)
    print_table(list(rows[0]), (list(row.values()) for row in rows), text_columns=2)
    print("", *summary.verdicts(night.tables), sep="\n")
    print(f"\nWarehouse: {WarehousePaths(night.warehouse).database} (run {night.run_id})")
    if night.report is not None:
        print(f"Report:    {night.report}")


def _drafts(night: Night) -> Iterator[str]:
    if "drafts" not in night.tables:
        return
    keys = ["problem", "option"]
    rows = night.tables["options"].join(night.tables["drafts"], on=keys, how="semi", maintain_order="left")
    for row in rows.fill_nan(None).unique(keys, maintain_order=True).to_dicts():
        felt = seconds(row["problem_cautious_felt_change_s"], signed=True)
        yield (
            f"{row['problem']}: the draft {row['option']} is {'' if row['recommended'] else 'not '}"
            f"recommended. A trip's felt time changes by {felt}. {row['reason'] or ''}".strip()
        )


def _print_failures(night: Night) -> None:
    sys.stdout.flush()
    for error in night.errors:
        if not is_explained(error):
            traceback.print_exception(error)
    for failure in filter(None, [*summary.failures(night.run), night.report_failure]):
        print(f"error: {failure}", file=sys.stderr)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date; write YYYY-MM-DD") from None
