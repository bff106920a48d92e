"""Whether the evidence supports a proposal, and what the user should know about it."""

from collections.abc import Iterator

from railopt.night.evidence.figures import Row
from railopt.notices import Notice

_LEAST_DAYS = 15
_LEAST_RUNS = 50
_MOST_ASSUMED = 0.2
_COARSE_STEP_S = 30


def verdict(kpis: Row, backtest: Row | None, changed: bool) -> Row:
    objections = [*_doubts_about_the_model(kpis, backtest), *_doubts_about_the_gain(kpis, changed)]
    return {"recommended": not objections, "reason": " ".join(objections) or None}


def evidence_notices(kpis: Row, backtest: Row | None, drift: Row | None, prefix: str) -> Iterator[Notice]:
    if kpis["assumed_share"] > 0:
        matters = kpis["assumed_share"] > _MOST_ASSUMED
        yield Notice("assumed_disturbances", prefix + _assumed(kpis), "warning" if matters else "note")
    if _has_little_data(kpis):
        yield Notice("little_data", prefix + _little_data(kpis))
    if backtest is not None and not backtest["passed"]:
        yield Notice("backtest_failed", prefix + _failed(backtest))
    if drift is not None and drift["drifted"]:
        yield Notice(
            "drift",
            f"{prefix}Mean delay since {drift['recent_from']} is {drift['recent_mean_delay_s']:.0f} s,"
            f" against {drift['earlier_mean_delay_s']:.0f} s before."
            " Set history_from to fit on recent days alone.",
        )


def _doubts_about_the_model(kpis: Row, backtest: Row | None) -> Iterator[str]:
    if kpis["assumed_share"] > _MOST_ASSUMED:
        yield _assumed(kpis)
    if _has_little_data(kpis):
        yield _little_data(kpis)
    elif kpis["history_runs"] and backtest is None:
        yield "There is no backtest, as the records show none of the measured events."
    if backtest is not None and not backtest["passed"]:
        yield _failed(backtest)


def _doubts_about_the_gain(kpis: Row, changed: bool) -> Iterator[str]:
    if not changed:
        yield "No better timetable than the reference was found."
        if kpis["step_s"] >= _COARSE_STEP_S:
            yield f"Times move in steps of {kpis['step_s']:g} s; a smaller step_s may allow a gain."
    elif kpis["gain_high"] < 0:
        yield "The proposal raises mean delay."
    elif not kpis["gain_low"] > 0:
        yield "The gain's interval includes zero."


def _has_little_data(kpis: Row) -> bool:
    return bool(
        kpis["history_runs"] and (kpis["history_days"] < _LEAST_DAYS or kpis["history_runs"] < _LEAST_RUNS)
    )


def _assumed(kpis: Row) -> str:
    if not kpis["history_runs"]:
        return "Disturbances are assumed, as there are no usable running records."
    share = kpis["assumed_share"]
    return f"Disturbances are assumed or configured, not fitted, for {share:.0%} of the running time."


def _little_data(kpis: Row) -> str:
    return (
        f"Too little data: {kpis['history_runs']} run(s) on {kpis['history_days']} day(s), where at least"
        f" {_LEAST_RUNS} runs on {_LEAST_DAYS} days are needed."
    )


def _failed(backtest: Row) -> str:
    return (
        f"The backtest failed: the held-out days had a mean delay of"
        f" {backtest['observed_mean_delay_s']:.0f} s and {backtest['observed_punctuality']:.1%} punctuality,"
        f" where the model gives {backtest['simulated_mean_delay_s']:.0f} s and"
        f" {backtest['simulated_punctuality']:.1%}, and {backtest['recombined_mean_delay_s']:.0f} s with its"
        " runs recombined."
    )
