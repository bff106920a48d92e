"""What a worker does with a problem. No other module of the job imports the solver."""

from railopt.job.findings import WHY_SKIPPED, Findings
from railopt.job.study import study
from railopt.night.problem.prepare import Problem
from railopt.warehouse.run import Outcome, PlacedNotice


def findings_of(problem: Problem) -> Findings:
    result = study(problem)
    corridor, directions = problem.corridor, problem.directions
    only_direction = directions[0] if len(directions) == 1 else None
    notices = [
        PlacedNotice(notice, corridor, None if notice.code in WHY_SKIPPED else only_direction)
        for notice in result.notices
    ]
    return Findings([Outcome(corridor, way, "succeeded") for way in directions], notices, result.tables)
