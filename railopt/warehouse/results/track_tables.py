"""The forward tests and the follow-ups as warehouse tables."""

from collections.abc import Iterator
from math import isfinite

import polars as pl

from railopt.night.advice.propose import Proposal
from railopt.night.evidence.figures import ratio
from railopt.night.evidence.follow_up import FollowUp
from railopt.warehouse.results.rows import Row, place, table


def track_tables(proposal: Proposal) -> dict[str, pl.DataFrame]:
    follow_ups = table(map(_follow_up, proposal.follow_ups), texts=["resembles"])
    return {
        "forward_tests": table(_forward_tests(proposal)),
        "follow_ups": follow_ups.cast({"was_advised": pl.Boolean}) if proposal.follow_ups else follow_ups,
    }


def _forward_tests(proposal: Proposal) -> Iterator[Row]:
    parts = proposal.fit.model.parts
    for each in {each.option: each for each in (proposal.aim, *proposal.options)}.values():
        for fold in (*each.forward.folds, each.forward.newest) if each.forward else ():
            for part, outturn in zip(parts, fold.outturns[-len(parts) :], strict=True):
                yield place(part) | {
                    "option": each.option,
                    "fitted_to": fold.fitted_to,
                    "judged_from": fold.days[0],
                    "judged_to": fold.days[-1],
                    "days": len(fold.days),
                    "unseen": fold.fitted_to < fold.days[0],
                    "reference_mean_delay_s": outturn.reference_s,
                    "cautious_gain": ratio(-outturn.delay_change_s.value, outturn.reference_s),
                    "cautious_felt_change_s": outturn.felt_change_s.value,
                }


def _follow_up(each: FollowUp) -> Row:
    figures = each._asdict()
    part, margin_s, response, resemblance = map(
        figures.pop, ("part", "observed_margin_s", "response", "resemblance")
    )
    interval_s = (
        each.observed_change_s + side * margin_s if isfinite(margin_s) else None for side in (-1, 1)
    )
    return {
        **place(part),
        **figures,
        **dict(zip(("observed_low_s", "observed_high_s"), interval_s, strict=True)),
        **dict(zip(("response", "response_low", "response_high"), response or [None] * 3, strict=True)),
        **dict(zip(("resembles", "resemblance", "was_advised"), resemblance or [None] * 3, strict=True)),
    }
