"""Drafts as planners' tools save them. The railways are synthetic."""

import unicodedata
import zipfile
from datetime import date

import pytest

from railopt.config.timetable_source import DraftSource
from railopt.errors import InputError
from railopt.night.drafts.draft import read_draft
from railopt.night.drafts.drafted import in_problem
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.railml_files import document, mask, part, point, train
from tests.night.day.feeds import feed_files, trips
from tests.night.drafts.planner import HOURS, TODAY, Planner, hourly

SHEET = """corridor;direction;train;line;station;kind;optimized_s
{corridor};forward;{line} {first}:05;{line};{first};departure;300
{corridor};forward;{line} {first}:05;{line};{second};arrival;1020
{corridor};forward;{line} {first}:05;{line};{second};departure;1050
{corridor};forward;{line} {first}:05;{line};{third};arrival;1680
{corridor};forward;more;{line};{second};departure;2400
{corridor};forward;more;{line};{third};arrival;3060
"""
AS_WINDOWS = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
POLISH, RUSSIAN = "Łódź-Płock Pośpieszny Łódź Łęczyca Płock", "Ярославка Экспресс Москва Мытищи Софрино"


def drafted(planner, path, **keys):
    draft = read_draft(DraftSource(name="new", path=path, **keys), planner.config)
    return in_problem(draft, planner.problem.day, planner.problem.model, TODAY)


def calls_at_eight(found):
    """Each train's line, whether it runs today, and its calls in minutes."""
    return [
        (each.train.line, each in found.hosts, [(it[0], it[1] / 60 - 480, it[2] / 60 - 480) for it in calls])
        for each in sorted(found.day.simulated, key=lambda each: each.start_s)
        if each.start_s // 3600 == 8 and (calls := each.train.calls)
    ]


def saved(folder, names, save):
    corridor, line, first, second, third = names.split()
    plan = trips(line, f"{first} 5, {second} 16/17, {third} 28", HOURS)
    planner = Planner(folder, plan, stations=f"{first} {second} {third}", name=corridor)
    text = SHEET.format(corridor=corridor, line=line, first=first, second=second, third=third)
    (folder / "draft.csv").write_bytes(save(text))
    return drafted(planner, folder / "draft.csv")


@pytest.mark.parametrize(
    ("names", "save"),
    [
        (POLISH, lambda text: text.encode("cp1250")),
        (POLISH, lambda text: text.encode("cp1252", "replace")),
        (POLISH, lambda text: text.translate(str.maketrans("Łłźęśą", "Llzesa")).encode("cp1252")),
        (POLISH, lambda text: "".join(AS_WINDOWS[byte] for byte in text.encode()).encode()),
        (RUSSIAN, lambda text: text.encode("cp1251")),
        (RUSSIAN, lambda text: text.encode("cp866")),
        ("Zürichsee Régio Zürich Küsnacht Stäfa", lambda text: text.encode("mac_roman")),
        ("中央線 快速 東京 神田 四ツ谷", lambda text: text.encode("cp932")),
        (POLISH, lambda text: unicodedata.normalize("NFD", text).encode()),
    ],
    ids=[
        "cp1250",
        "question marks",
        "no accents",
        "opened as cp1252",
        "cp1251",
        "DOS",
        "Mac",
        "Japanese",
        "NFD",
    ],
)
def test_names_that_a_code_page_garbles_are_known_again(tmp_path, names, save):
    _, line, first, second, third = names.split()
    assert calls_at_eight(saved(tmp_path, names, save)) == [
        (line, True, [(first, 5, 5), (second, 17, 17.5), (third, 28, 28)]),
        (line, False, [(second, 40, 40), (third, 51, 51)]),
    ]


def test_names_that_are_lost_are_not_guessed(tmp_path):
    message = r"draft.csv, line 2: station '\?{6}' may be any of 'Москва', 'Мытищи'.* CSV UTF-8"
    with pytest.raises(InputError, match=message):
        saved(tmp_path, RUSSIAN, lambda text: text.encode("cp1252", "replace"))


@pytest.fixture(scope="module")
def swiss(tmp_path_factory):
    """The railML file knows the first station by its name and the others by their codes."""
    plan = hourly(IC="Aarau 5, BU 16/17, CH 28/29, DI 40")
    return Planner(tmp_path_factory.mktemp("line"), plan, stations="Aarau BU CH DI")


def railml():
    """It passes BU and reaches CH sooner. On the first of its days alone, a second train follows."""

    def run(key, hour, minute, period):
        def at(kind, after):
            return f'{kind}="{hour:02}:{minute + after:02}:00" '

        stop = at("arrival", 21) + at("departure", 24)
        points = point("b", at("departure", 11), "pass"), point("c", stop), point("d", at("arrival", 35))
        return part(key, point("a", at("departure", 0)), *points, period=period)

    parts = "".join(run(f"p{hour}", hour, 5, "daily") for hour in HOURS) + run("once", 8, 20, "friday")
    trains = "".join(train(hour, f"p{hour}") for hour in HOURS) + train(99, "once")
    return document(parts, trains, mask("daily", "1111111") + mask("friday", "1000000"))


CHANGED = "IC", True, [("Aarau", 5, 5), ("BU", 16, 16), ("CH", 26, 29), ("DI", 40, 40)]


@pytest.mark.parametrize("name", ["plan.xml", "plan.railml", "plan.railmlx", "folder/plan.xml"])
def test_a_draft_in_railml_is_paired_with_the_trains_of_a_feed(swiss, tmp_path, name):
    write_folder(tmp_path / "folder", {"plan.xml": railml()})
    if name.endswith("railmlx"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("plan.xml", railml())
    else:
        (tmp_path / name).write_text(railml())
    found = drafted(swiss, tmp_path / name.partition("/")[0])
    assert calls_at_eight(found) == [CHANGED]
    assert len(found.hosts) == len(HOURS)
    assert not any(each.train.calls[1].stops for each in found.day.simulated)


def test_reference_date_chooses_the_day_of_a_draft_in_railml(swiss, tmp_path):
    (tmp_path / "plan.xml").write_text(railml())
    assert calls_at_eight(drafted(swiss, tmp_path / "plan.xml", reference_date=date(2024, 3, 1))) == [
        CHANGED,
        ("IC", False, [("Aarau", 20, 20), ("BU", 31, 31), ("CH", 41, 44), ("DI", 55, 55)]),
    ]


@pytest.mark.parametrize(
    ("files", "named", "message"),
    [
        ({"plan.railml": '<railML version="3.2"/>'}, "plan.railml", "is railML 3.2. Export it as railML 2"),
        ({"plan.XML": "<PublicationDelivery/>"}, "plan.XML", "is neither a GTFS feed .* nor railML"),
        ({"network.toml": "period_s = 3600"}, "", "is a network, not a timetable"),
        (feed_files(hourly(S="A 5, B 9")), "stop_times.txt", "a GTFS feed is a whole folder"),
        ({"plan.xlsx": "PK\x03\x04\0\0"}, "plan.xlsx", "is a workbook. Save its sheet as CSV"),
        ({"plan.ods": "PK\x03\x04\0\0"}, "plan.ods", "is a workbook. Save its sheet as CSV"),
    ],
)
def test_what_is_no_draft_is_called_what_it_is(swiss, tmp_path, files, named, message):
    write_folder(tmp_path / "draft", files)
    with pytest.raises(InputError, match=message):
        drafted(swiss, tmp_path / "draft" / named)
