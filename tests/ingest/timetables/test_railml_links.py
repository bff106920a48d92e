import pytest

from tests.ingest.timetables.feeds import calls_of, kept_dwells_of, links_of, messages_of
from tests.ingest.timetables.railml_files import document, leg, part, point, read, train

FIRST, SECOND = leg("p1", "a", "08:00", "b", "08:10"), leg("p2", "b", "08:13", "c", "08:30")
WHOLE = ["AA - 08:00", "BU 08:10 08:13", "CH 08:30 -"]


def commercial(number, *sections):
    return train(number, *sections, kind="commercial")


def test_the_parts_of_one_train_are_joined_and_need_no_link(tmp_path):
    timetable = read(tmp_path, document(FIRST + SECOND, commercial(9, "p1", "p2") + train(1, "p1", "p2")))

    assert (calls_of(timetable, "1"), timetable.calls.height) == (WHOLE, 3)
    assert links_of(timetable) == kept_dwells_of(timetable) == []


def test_a_change_of_number_is_a_through_link(tmp_path):
    trains = train(1, "p1") + train(2, "p2") + commercial(9, "p1", "p2")

    assert links_of(read(tmp_path, document(FIRST + SECOND, trains))) == ["through 1 2"]


def test_a_change_of_formation_keeps_the_dwell(tmp_path):
    longer = SECOND.replace("<ocpsTT>", '<formationTT formationRef="long"/><ocpsTT>')

    assert kept_dwells_of(read(tmp_path, document(FIRST + longer, train(1, "p1", "p2")))) == ["1/BU"]


def test_a_portion_that_joins_is_a_train_of_its_own_with_the_times_of_the_leading_part(tmp_path):
    parts = FIRST + SECOND + leg("q1", "d", "07:50", "b", "08:05") + leg("q2", "b", "08:12", "c", "08:31")
    trains = train(1, "p1", "p2 q2") + train(2, "q1") + commercial(8, "p1", "p2") + commercial(9, "q1", "q2")
    timetable = read(tmp_path, document(parts, trains))

    assert (calls_of(timetable, "1"), calls_of(timetable, "1#2")) == (WHOLE, ["BU - 08:13", "CH 08:30 -"])
    assert links_of(timetable) == ["through 2 1#2"]
    assert kept_dwells_of(timetable) == ["1#2/BU", "1/BU"]


def test_a_part_goes_on_as_its_commercial_train_does_whatever_its_position(tmp_path):
    parts = FIRST + SECOND + leg("q1", "d", "07:50", "b", "08:05") + leg("q2", "b", "08:13", "c", "08:30")
    trains = train(1, "p1", "q2 p2") + train(2, "q1") + commercial(9, "q1", "q2")

    assert links_of(read(tmp_path, document(parts, trains))) == ["through 2 1#2"]


def test_coupled_parts_that_change_places_each_stay_one_train(tmp_path):
    parts = FIRST + SECOND + FIRST.replace("p1", "q1") + SECOND.replace("p2", "q2")
    trains = train(1, "p1 q1", "q2 p2") + commercial(8, "p1", "p2") + commercial(9, "q1", "q2")
    timetable = read(tmp_path, document(parts, trains))

    assert calls_of(timetable, "1") == calls_of(timetable, "1#2") == WHOLE
    assert links_of(timetable) == []


def test_a_train_is_cut_where_a_part_in_its_middle_is_cancelled(tmp_path):
    parts = FIRST + SECOND.replace("<trainPart", '<trainPart cancellation="true"')
    timetable = read(
        tmp_path, document(parts + leg("p3", "c", "08:32", "d", "08:40"), train(1, "p1", "p2", "p3"))
    )

    assert calls_of(timetable, "1") == ["AA - 08:00", "BU 08:10 -"]
    assert calls_of(timetable, "1#2") == ["CH - 08:32", "DI 08:40 -"]


@pytest.mark.parametrize(
    ("attributes", "links"),
    [
        ('trainRef="operational2" connOperation="IsWaitingFor" minConnTime="PT2M"', ["timed 2/BU 1/BU 120"]),
        ('trainPartRef="q" connOperation="IsExpectedBy"', ["timed 1/BU 2/BU"]),
        ('trainPartRef="q" connOperation="IsExpectedBy" notGuaranteed="true"', ["minimum 1/BU 2/BU"]),
        (
            'trainPartRef="q" connOperation="meet" minConnTime="PT1M"',
            ["minimum 1/BU 2/BU 60", "minimum 2/BU 1/BU 60"],
        ),
        ('connOperation="IsWaitingFor" minConnTime="PT4M"', ["minimum BU 1/BU 240"]),
        ('trainPartRef="q" nonConnection="true"', []),
        ('trainRef="elsewhere" connOperation="IsWaitingFor"', []),
    ],
)
def test_a_connection_is_timed_only_where_a_train_waits(tmp_path, attributes, links):
    def through_b(key, inner=""):
        stand = point("b", 'arrival="08:10:00" departure="08:13:00"', inner=inner)
        return part(key, point("a", 'departure="08:00:00"'), stand, point("c", 'arrival="08:30:00"'))

    parts = through_b("p", f"<connections><connection {attributes}/></connections>") + through_b("q")
    timetable = read(tmp_path, document(parts, train(1, "p") + train(2, "q")))

    assert links_of(timetable) == links
    assert ("are left out: 1" in messages_of(timetable)) == ("elsewhere" in attributes)


def test_a_rostering_gives_turnarounds_within_and_between_its_blocks_on_one_day(tmp_path):
    rostering = """<rosterings><rostering id="r" defaultPreProcessingTime="PT1M">
      <blockParts>
        <blockPart id="1" trainPartRef="p1"/><blockPart id="2" trainPartRef="p2"/>
        <blockPart id="3" trainPartRef="p3"/><blockPart id="wash" mission="cleaning"/>
      </blockParts>
      <blocks>
        <block id="early">
          <blockPartSequence sequence="2"><blockPartRef ref="2"/></blockPartSequence>
          <blockPartSequence sequence="1" postProcessingTime="PT90S">
            <blockPartRef ref="1"/>
          </blockPartSequence>
        </block>
        <block id="idle"><blockPartSequence><blockPartRef ref="wash"/></blockPartSequence></block>
        <block id="late"><blockPartSequence><blockPartRef ref="3"/></blockPartSequence></block>
      </blocks>
      <circulations>
        <circulation blockRef="early" nextBlockRef="idle"/><circulation blockRef="idle" nextBlockRef="late"/>
        <circulation blockRef="late" nextBlockRef="early"/>
      </circulations>
    </rostering></rosterings>"""
    parts = FIRST + SECOND + leg("p3", "c", "09:00", "a", "09:30")

    links = links_of(read(tmp_path, document(parts, more=rostering)))

    assert links == ["turnaround p1 p2 150", "turnaround p2 p3 60"]
