"""The nightly job, from taking the lock to writing the report."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import polars as pl

from railopt.config.file import Config
from railopt.errors import InputError, RailoptError
from railopt.job.corridors import study_corridors
from railopt.job.faults import FAULTS, cause_of
from railopt.job.findings import Findings, merged
from railopt.job.inputs import read_inputs
from railopt.job.orchestrator import Orchestrator, log
from railopt.night.day.division import with_corridors
from railopt.notices import PlacedNotice
from railopt.report.write import write_report
from railopt.warehouse.lock import locked
from railopt.warehouse.publish import publish
from railopt.warehouse.run import Run


@dataclass(frozen=True, eq=False)
class Night:
    """A published run. `errors` are those of its failed corridors, and of its report."""

    run_id: int
    run: Run
    warehouse: Path
    tables: dict[str, pl.DataFrame]
    errors: list[BaseException]
    report: Path | None = None
    report_failure: str | None = None

    @property
    def has_results(self) -> bool:
        return any(outcome.status == "succeeded" for outcome in self.run.outcomes)

    @property
    def exit_status(self) -> int:
        if not self.errors:
            return 0
        return (
            2 if not self.has_results and all(isinstance(error, InputError) for error in self.errors) else 1
        )


def run_night(config: Config, as_of: date, orchestrator: Orchestrator) -> Night:
    """Raises if the run fails as a whole, after storing the cause if the warehouse can take it."""
    folder = config.warehouse
    with locked(folder, config.job.lock_wait_s, partial(log.warning, "%s")):
        run = Run(datetime.now(UTC), as_of, config.text, config.defaults.seed, description=config.description)
        try:
            findings = _findings(config, as_of, orchestrator)
            finished = replace(run, outcomes=findings.outcomes, notices=findings.notices)
            run_id = orchestrator.step("Publish", partial(_publish, folder, finished, findings.tables))
        except FAULTS as error:
            with suppress(RailoptError, OSError):  # The first fault is the one to report.
                publish(folder, replace(run, cause=cause_of(error)))
            raise
        return _with_report(Night(run_id, finished, folder, findings.tables, findings.errors), orchestrator)


def _findings(config: Config, as_of: date, orchestrator: Orchestrator) -> Findings:
    inputs = read_inputs(config, as_of, orchestrator)
    studied = study_corridors(
        with_corridors(config, inputs.sources, as_of), inputs.sources, as_of, orchestrator
    )
    if any(notice.code == "stale_records" for notice in inputs.notices):  # Then once is enough.
        studied = replace(studied, notices=[n for n in studied.notices if n.notice.code != "stale_records"])
    return merged([Findings(notices=list(map(PlacedNotice, inputs.notices)), tables=inputs.tables), studied])


def _publish(folder: Path, run: Run, tables: dict[str, pl.DataFrame]) -> int:
    run_id = publish(folder, run, tables)
    log.info("Published run %d in %s", run_id, folder)
    return run_id


def _with_report(night: Night, orchestrator: Orchestrator) -> Night:
    try:
        return replace(night, report=orchestrator.step("Write report", partial(_write_report, night)))
    except FAULTS as error:
        failure = f"run {night.run_id} is published, but its report is not: {cause_of(error)}"
        return replace(night, errors=[*night.errors, error], report_failure=failure)


def _write_report(night: Night) -> Path:
    path = write_report(night.warehouse, night.run_id)
    log.info("Wrote %s", path)
    return path
