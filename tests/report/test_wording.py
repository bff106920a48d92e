import pytest

from railopt.report.wording import ClockFace, percent, seconds


@pytest.mark.parametrize(
    ("period_s", "time_s", "written"),
    [
        (3600, 2 * 3600 + 780, ":13"),
        (3600, -30, ":59½"),
        (1800, 2100, ":35"),
        (7200, 7200 + 3900, "1:05"),
        (2400, 2400 + 1500, "1:05"),
        (86_400, 17 * 3600 + 60, "17:01"),
        (3600, 799.7, ":13\N{PRIME}20\N{DOUBLE PRIME}"),
        (3600, 3599.7, ":00"),
    ],
)
def test_times_read_as_on_the_clock(period_s, time_s, written):
    assert ClockFace.for_times(period_s, [time_s])(time_s) == written


def test_rounding_does_not_hide_which_side_of_zero_a_figure_is_on():
    assert [percent(share) for share in (0.004, -0.004, 0, 0.214, 0.997)] == [
        "0.4%",
        "\N{MINUS SIGN}0.4%",
        "0%",
        "21%",
        "99.7%",
    ]
    assert seconds(0.42) == "0.4\N{NO-BREAK SPACE}s"


@pytest.mark.parametrize("tiny", [-0.0, -1e-5, 1e-5])
def test_no_figure_reads_as_a_signed_zero(tiny):
    assert (percent(tiny, signed=True), percent(tiny, 1)) == ("0%", "0.0%")
    assert seconds(1000 * tiny, signed=True) == "0\N{NO-BREAK SPACE}s"
