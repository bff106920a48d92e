import pytest

from railopt.config.file import load_config
from railopt.errors import InputError

VALID = """\
[[records]]
path = "records/*.csv"

[defaults]
headway_s = 120
cycles = 200

[[corridors]]
name = "first"
stations = ["Zürich", 8507000]

[[corridors]]
name = "second"
stations = ["A", "B"]
headway_s = 180

[[corridors.events]]
weight = 2
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "railopt.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


def test_a_corridor_overrides_only_the_defaults_that_it_sets(tmp_path):
    config = load(tmp_path, VALID)

    first, second = map(config.settings_of, config.corridors)
    assert (first.headway_s, second.headway_s, second.cycles) == (120, 180, 200)


def test_paths_lie_beside_the_file(tmp_path):
    config = load(tmp_path, VALID)

    assert (config.warehouse, config.records[0].path) == (tmp_path / "warehouse", tmp_path / "records/*.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    config = load(tmp_path, VALID.replace("\n", "\r\n"), encoding)

    assert config.corridors[0].stations == ("Zürich", "8507000")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "headway_s = 180",
            "headway = 180",
            r"line 15: corridors\[2\].headway: unknown key. Did you mean 'headway_s'",
        ),
        ('name = "first"', 'nmae = "first"', "line 9: .*Did you mean 'name'"),
        ("weight = 2", "wieght = 2", r"line 18: corridors\[2\].events\[1\].wieght: .*'weight'"),
        ("[defaults]", "[default]", "line 4: default: unknown key. Did you mean 'defaults'"),
        ("cycles = 200", 'warehouse = "w"', "line 6: .*belongs at the top of the file"),
        ("cycles = 200", 'timezone = "UTC"', "line 6: .*belongs under records"),
        ("cycles = 200", "cycles = 0", "line 6: defaults.cycles: should be greater than or equal to 1"),
        ("headway_s = 120", "headway_s = true", "line 5: .*should be a valid number"),
        ("cycles = 200", 'hours = "7-19"', 'line 6: .*write hours as "07:00-19:00"'),
        ("[[records]]", "[records]", "line 1: .*double brackets"),
        ('["A", "B"]', '["A"]', "line 12: .*at least two stations"),
        ('"second"', '"first"', "2 corridors are named 'first'"),
        ('[[records]]\npath = "records/*.csv"', "", "no source"),
        ("records/*.csv", r"C:\Users\data.csv", "line 2.*single quotes"),
        ('"first"', "\u201cfirst\u201d", "line 9.*typographic quotes"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"railopt.toml.*{message}"):
        load(tmp_path, VALID.replace(old, new))


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load(tmp_path, VALID, "gbk")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_config(tmp_path / "absent.toml")
