import gzip

import pytest

from railopt.errors import InputError
from tests.ingest.timetables.feeds import calls_of, days_of, messages_of, timetable_at, write_zip
from tests.ingest.timetables.railml_files import ONE_TRAIN, document, leg, mask, part, point, read, train


def test_times_passes_and_minima_are_read(tmp_path):
    run = '<sectionTT><runTimes minimalTime="PT{}"/></sectionTT>'
    dwell = '<stopDescription><stopTimes minimalTime="PT45S"/></stopDescription>'
    published = '<times scope="published" arrival="00:01:00"/>'
    points = (
        point("a", 'departure="23:50:00.0"', inner=run.format("4M30S")),
        point("b", "", "pass", run.format("200S")),
        point("c", 'arrival="23:59:30" departure="00:00:30" departureDay="1"', inner=dwell + published),
        point("d", 'departure="00:10:00"', "pass"),
    )
    timetable = read(tmp_path, document(part("p", *points), train(501, "p")))

    assert calls_of(timetable, "501") == [
        "AA - 23:50",
        "(BU) - -",
        "CH 23:59:30 24:00:30",
        "(DI) 24:10 24:10",
    ]
    assert timetable.calls["min_run_s"].to_list() == [None, 270, 200, None]
    assert timetable.calls["min_dwell_s"].to_list() == [None, None, 45, None]
    assert (timetable.calls["line"][0], timetable.calendar) == ("IC", None)
    assert timetable.station_names.filter(station="AA")["name"].to_list() == ["Aarau", "a", "AA"]


def test_the_minimum_run_to_a_stop_with_no_arrival_time_takes_in_the_minimum_dwell(tmp_path):
    points = (
        point("a", 'departure="08:00:00"', inner='<sectionTT><runTimes minimalTime="PT8M"/></sectionTT>'),
        point(
            "b",
            'departure="08:10:00"',
            inner='<stopDescription><stopTimes minimalTime="PT45S"/></stopDescription>',
        ),
        point("c", 'arrival="08:20:00"'),
    )
    timetable = read(tmp_path, document(part("p", *points)))

    assert (calls_of(timetable, "p")[1], timetable.calls["min_run_s"][1]) == ("BU 08:10 08:10", 525)
    assert "no planned dwell: 1" in messages_of(timetable)


def test_a_train_that_runs_further_on_some_days_is_a_train_for_each_path(tmp_path):
    parts = leg("p1", "a", "08:00", "b", "08:10", period="daily") + leg(
        "p2", "b", "08:13", "c", "08:30", period="end"
    )
    timetable = read(
        tmp_path, document(parts, train(1, "p1", "p2"), mask("daily", "1111111") + mask("end", "0110000"))
    )

    assert (len(calls_of(timetable, "1")), days_of(timetable, "1")) == (2, [1, 4, 5, 6, 7])
    assert (len(calls_of(timetable, "1#2")), days_of(timetable, "1#2")) == (3, [2, 3])


@pytest.mark.parametrize(
    "after", [mask("after", "0100000"), '<operatingPeriod id="after" bitMask="1000000" dayOffset="1"/>']
)
def test_a_train_cut_at_midnight_is_one_train_on_the_day_that_it_starts(tmp_path, after):
    parts = leg("p1", "a", "23:40", "b", "23:58", period="fri") + leg(
        "p2", "b", "00:02", "c", "00:30", period="after"
    )
    timetable = read(tmp_path, document(parts, train(1, "p1", "p2"), mask("fri", "1000000") + after))

    assert calls_of(timetable, "1") == ["AA - 23:40", "BU 23:58 24:02", "CH 24:30 -"]
    assert days_of(timetable, "1") == [1]


@pytest.mark.parametrize(
    ("rules", "days"),
    [
        ("", [1, 2, 3, 4, 5, 6, 7]),
        ('<operatingDay operatingCode="1111100" startDate="2024-03-02"/>', [4, 5, 6, 7]),
        (
            '<operatingDay operatingCode="1111100">'
            '<operatingDayDeviance operatingCode="0000000" holidayOffset="0"/></operatingDay>',
            [1, 4, 6, 7],
        ),
        ('<specialService type="exclude" startDate="2024-03-02" endDate="2024-03-06"/>', [1, 7]),
        ('<specialService type="include" singleDate="2024-03-03"/>', [3]),
    ],
)
def test_weekly_rules_holidays_and_exceptions_give_the_dates(tmp_path, rules, days):
    periods = f'<operatingPeriod id="op" timetablePeriodRef="year">{rules}</operatingPeriod>'

    assert (
        days_of(read(tmp_path, document(leg("p", "a", "08:00", "b", "08:10", period="op"), "", periods)), "p")
        == days
    )


def test_weekdays_with_no_dates_are_told_apart_in_a_notional_week(tmp_path):
    periods = '<operatingPeriod id="op"><operatingDay operatingCode="0000011"/></operatingPeriod>'
    text = document(leg("p", "a", "08:00", "b", "08:10", period="op"), "", periods)
    timetable = read(tmp_path, text.replace(' startDate="2024-03-01"', ""))

    assert timetable.calendar["service_date"].dt.weekday().to_list() == [6, 7]
    assert "names weekdays but no dates" in messages_of(timetable)


def test_cancelled_parts_and_untimed_ends_are_left_out_aloud(tmp_path):
    running = part(
        "p", point("d", "", "pass"), point("a", 'departure="08:00:00"'), point("b", 'arrival="08:10:00"')
    )
    timetable = read(
        tmp_path, document(running + leg("off", "a", "09:00", "b", "09:10", attributes='cancellation="true"'))
    )

    assert timetable.calls["station"].to_list() == ["AA", "BU"]
    assert "Cancelled train parts are left out: off" in messages_of(timetable)
    assert "either end of a train are left out: 1" in messages_of(timetable)


@pytest.mark.parametrize(
    "content",
    [
        ONE_TRAIN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        ONE_TRAIN.replace("UTF-8", "ISO-8859-1").encode("utf-8-sig"),
        ONE_TRAIN.replace("UTF-8", "macintosh").encode("mac-roman"),
        ONE_TRAIN.encode("utf-16"),
        gzip.compress(ONE_TRAIN.encode()),
    ],
    ids=["declared", "saved anew", "mac", "utf-16", "gzip"],
)
def test_names_survive_any_encoding(tmp_path, content):
    assert "Bülach" in read(tmp_path, content).station_names["name"]


def test_a_zipped_file_is_read(tmp_path):
    assert timetable_at(write_zip(tmp_path / "plan.railmlx", {"plan.railml": ONE_TRAIN})).calls.height == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_TRAIN.replace("<railml", '<!DOCTYPE railml [<!ENTITY x "y">]><railml'), "declares XML entities"),
        (ONE_TRAIN[:-30], "not well-formed XML, or is cut off: .* line"),
        (ONE_TRAIN.replace('"2.4"', '"3.2"'), "is railML 3.2"),
        (ONE_TRAIN.replace("08:10:00", "8h10"), "in trainPart 'p', arrival is '8h10', which is not a time"),
        (ONE_TRAIN.replace("scheduled", "actual"), "no train with times of scope scheduled"),
        (ONE_TRAIN.replace('ocpRef="b"', 'ocpRef="x"'), "train 'p' names an ocp that is not in the file"),
        (document(""), "has no trainPart"),
        (document(leg("p", "a", "08:00", "b", "08:10") * 2), "in trainPart 'p', its id is used twice"),
        (document(leg("p", "a", "08:00", "b", "08:10"), train(1, "q")), "the trainPart 'q' is referred to"),
        (
            document(leg("p", "a", "08:00", "b", "08:10", period="x")),
            "the operatingPeriod 'x' is referred to",
        ),
    ],
    ids=lambda value: value if len(value) < 70 else "",
)
def test_an_unsafe_or_unusable_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def via(*middle, **others):
    return part("p", point("a", 'departure="08:00:00"'), *middle, point("c", 'arrival="08:30:00"'), **others)


STANDS = 'arrival="08:10:00" departure="08:16:00"'
ACTIVITY = '<stopDescription><stopActivities><stopActivity type="{}"/></stopActivities></stopDescription>'


@pytest.mark.parametrize(
    ("middle", "call", "keeps_dwell"),
    [
        (point("b", STANDS, inner='<stopDescription commercial="false"/>'), "(BU) 08:10 08:16", False),
        (point("b", STANDS).replace("<ocpTT", '<ocpTT trainReverse="true"'), "BU 08:10 08:16", True),
        (point("b", STANDS, inner=ACTIVITY.format("engineChange")), "BU 08:10 08:16", True),
        (point("b", STANDS, inner=ACTIVITY.format("catering")), "BU 08:10 08:16", False),
        (
            point("b", 'departure="08:10:00"', "", '<stopDescription guaranteedPass="true"/>'),
            "(BU) 08:10 08:10",
            False,
        ),
    ],
    ids=["operational", "reverses", "engine", "catering", "guaranteed pass"],
)
def test_a_stop_may_be_operational_or_keep_its_dwell(tmp_path, middle, call, keeps_dwell):
    timetable = read(tmp_path, document(via(middle)))

    assert calls_of(timetable, "p")[1] == call
    assert timetable.calls["keeps_dwell"].to_list() == [False, keeps_dwell, False]


def test_an_empty_train_has_no_public_stop_and_a_bus_is_no_train(tmp_path):
    bus = leg("bus", "a", "08:00", "b", "08:40", attributes='categoryRef="road"')
    timetable = read(tmp_path, document(via(point("b", STANDS), attributes='categoryRef="empty"') + bus))

    assert calls_of(timetable, "p") == ["(AA) - 08:00", "(BU) 08:10 08:16", "(CH) 08:30 -"]
    assert timetable.calls.height == 3
    assert "is a bus are left out: bus" in messages_of(timetable)


def test_the_ocps_of_one_parent_are_one_station_where_the_train_stands(tmp_path):
    ocps = (
        '<ocp id="low" name="Low level" parentOcpRef="b"><geoCoord coord="47.5 8.5 420"/></ocp>'
        '<ocp id="throat" parentOcpRef="low"/><ocp id="d"'
    )
    run = '<sectionTT><runTimes minimalTime="PT{}M"/></sectionTT>'
    points = (
        point("a", 'departure="08:00:00"', inner=run.format(7)),
        point("throat", 'departure="08:08:00"', "pass", run.format(1)),
        point("low", STANDS, inner=run.format(2)),
        point("b", 'departure="08:19:00"', "pass", run.format(10)),
        point("c", 'arrival="08:30:00"'),
    )
    timetable = read(tmp_path, document(part("p", *points)).replace('<ocp id="d"', ocps))

    assert calls_of(timetable, "p") == ["AA - 08:00", "BU 08:10 08:16", "CH 08:30 -"]
    assert timetable.calls["min_run_s"].to_list() == [None, 480, 720]
    names = timetable.station_names.filter(station="BU")["name"].to_list()
    assert (names[0], "Low level" in names) == ("Bülach", True)
    assert timetable.places.rows() == [("BU", 47.5, 8.5)]


def test_parents_in_a_circle_are_refused(tmp_path):
    text = ONE_TRAIN.replace('id="c"', 'id="c" parentOcpRef="d"').replace('id="d"', 'id="d" parentOcpRef="c"')

    with pytest.raises(InputError, match="in ocp 'c', parentOcpRef leads round in a circle"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("ref", "days"),
    [
        ('startDate="2024-03-02" endDate="2024-03-06"/>', [2, 4, 5, 6]),
        ('endDate="2024-03-02"/>', [1, 2]),
        ('bitMask="0011000"/>', [4]),
        ('><specialService type="exclude" singleDate="2024-03-04"/></operatingPeriodRef>', [1, 2, 5, 6, 7]),
        ('startDate="2025-01-01" endDate="2025-01-31"/>', []),
    ],
)
def test_a_reference_to_a_period_may_narrow_it(tmp_path, ref, days):
    narrow = leg("p", "a", "08:00", "b", "08:10", period="op").replace('"op"/>', f'"op" {ref}')
    whole = leg("q", "a", "09:00", "b", "09:10", period="op")
    timetable = read(tmp_path, document(narrow + whole, "", mask("op", "1101111")))

    assert (days_of(timetable, "p"), days_of(timetable, "q")) == (days, [1, 2, 4, 5, 6, 7])


def zoned(key, departure, arrival, period):
    ends = point("a", f'departure="{departure}"'), point("b", f'arrival="{arrival}"')
    return part(key, *ends, period=period)


def test_times_with_utc_offsets_are_put_on_the_commonest_clock_of_their_date(tmp_path):
    parts = (
        zoned("abroad", "09:00:00+02:00", "08:21:00+01:00", "winter")
        + zoned("utc", "09:00:00Z", "04:40:00-04:30", "winter")
        + zoned("home", "11:00:00+01:00", "11:10:00+01:00", "winter")
        + zoned("summer", "11:00:00+02:00", "11:10:00+02:00", "summer")
    )
    timetable = read(tmp_path, document(parts, "", mask("winter", "1110000") + mask("summer", "0001111")))

    assert calls_of(timetable, "abroad") == ["AA - 08:00", "BU 08:21 -"]
    assert calls_of(timetable, "utc") == ["AA - 10:00", "BU 10:10 -"]
    assert calls_of(timetable, "summer") == calls_of(timetable, "home") == ["AA - 11:00", "BU 11:10 -"]


def test_a_part_with_no_operating_period_runs_throughout_its_timetable_period(tmp_path):
    works = '<timetablePeriod id="works" startDate="2024-03-08" endDate="2024-03-09"/></timetablePeriods>'
    parts = "".join(
        leg(key, "a", "08:00", "b", "08:10", attributes=f'timetablePeriodRef="{key}"')
        for key in ("year", "works")
    )
    timetable = read(tmp_path, document(parts).replace("</timetablePeriods>", works))

    assert (days_of(timetable, "year"), days_of(timetable, "works")) == ([1, 2, 3, 4, 5, 6, 7], [8, 9])


def test_pattern_trains_are_not_passed_over_in_silence(tmp_path):
    text = document(leg("p", "a", "08:00", "b", "08:10"), more='<patternTrain id="hourly"/>')

    assert "pattern trains are not read: hourly" in messages_of(read(tmp_path, text))
