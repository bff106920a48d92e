from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.truth.changes import in_turn
from benchmarks.truth.drafts import as_draft, scores, true_delay_s
from benchmarks.truth.score import problem_of
from railopt.night.advice.propose import propose
from railopt.night.drafts.drafted import in_problem
from railopt.night.drafts.judgement import judge_drafted
from tests.night.fit.lines import railway, recorded


def test_good_and_bad_drafts_are_judged_as_an_independent_simulation_operates_them():
    found = list(scores(seed=2, days=60, true_days=1000))
    assert min(each.true_gain for each in found) < -0.1 < 0.1 < max(each.true_gain for each in found)
    for each in found:
        assert [each.gain, each.recorded_gain] == pytest.approx([each.true_gain] * 2, abs=0.03)


def test_a_train_planned_too_close_is_held_for_less_long_behind_one_that_arrives_early():
    # Both are up to a minute early. The draft has the second arrive only 150 s after the first.
    today = railway(entry_s=0, follows_s=300, early_running="free")
    tight = replace(today, reference_s=today.reference_s.copy())
    tight.reference_s[0, -1] += 150
    problem = problem_of(
        today, recorded(entry_s=0, follows_s=300, early_running="free"), options="least_delay"
    )
    drafted = in_problem(as_draft(tight), problem.day, problem.model, date.max)
    whole = judge_drafted(drafted, problem.day, propose(problem)).candidate.whole.plain
    assert whole.gain.value == pytest.approx(
        1 - true_delay_s(tight, 1000) / true_delay_s(today, 1000), abs=0.01
    )


def test_a_draft_that_loses_on_the_newest_days_is_not_recommended():
    def losing(*means_s):
        return railway(
            mean_disturbances=railway().mean_disturbances._replace(run_s=np.tile([0, *means_s], (2, 1)))
        )

    early = losing(110, 15, 5)
    rows = in_turn((early, 7), (losing(5, 110, 110), 1))
    problem = problem_of(early, rows, options="least_delay", response=0, max_shift_s=0)
    more_time_first = replace(early, reference_s=early.reference_s + np.array([[0], [36], [18], [0]]))
    drafted = in_problem(as_draft(more_time_first), problem.day, problem.model, date.max)
    candidate = judge_drafted(drafted, problem.day, propose(problem)).candidate
    assert candidate.whole.plain.gain.interval()[0] > 0
    assert candidate.verdict.reason.startswith("It loses on the newest 6 days")
