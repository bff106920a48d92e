import polars as pl

from railopt.job import summary

KPIS = {
    "corridor": "coast",
    "direction": "forward",
    "problem": "coast",
    "reference_mean_delay_s": 120.0,
    "optimized_mean_delay_s": 90.0,
    "reference_punctuality": 0.75,
    "optimized_punctuality": 0.8125,
    "gain": 0.25,
    "gain_low": 0.2,
    "gain_high": 0.3,
    "recommended": True,
    "reason": None,
}


def tables(**changes):
    return {"kpis": pl.DataFrame([KPIS | changes])}


def test_the_reference_comes_before_the_proposal():
    [row] = summary.before_and_after(tables())
    assert list(row.values()) == ["coast", "forward", "120.0 s -> 90.0 s", "75.0% -> 81.2%", "25.0%"]
    assert summary.verdicts(tables()) == ["coast forward: recommended, gain 20.0% to 30.0% (95% interval)."]


def test_a_network_gets_one_verdict():
    parts = [KPIS | {"corridor": name, "recommended": False, "reason": "No data."} for name in "abc"]
    assert summary.verdicts({"kpis": pl.DataFrame(parts)}) == ["coast: not recommended. No data."]


def test_a_refusal_gives_its_reason_and_no_figure_is_made_up():
    unknown = tables(gain=None, gain_low=float("nan"), gain_high=None, recommended=False, reason="No data.")
    assert summary.before_and_after(unknown)[0]["gain"] == "n/a"
    assert summary.verdicts(unknown) == [
        "coast forward: not recommended, gain n/a to n/a (95% interval). No data."
    ]
