from importlib.resources import files

import pytest

from railopt.cli import main


def test_init_copies_the_example_and_says_how_to_run_it(tmp_path, capsys):
    folder = tmp_path / "new" / "my railway"
    assert main(["init", str(folder)]) == 0
    copies = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    assert {"railopt.toml", "records.csv.gz", "gtfs/stop_times.txt"} <= set(copies)
    for name in copies:
        assert (folder / name).read_bytes() == files("railopt.data").joinpath(name).read_bytes()
    assert f"railopt run '{folder / 'railopt.toml'}'" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["railopt.toml", "records.csv.gz", "gtfs"])
def test_init_writes_nothing_if_one_name_is_taken(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert f"already holds {name}" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_init_leaves_other_files_in_the_folder(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "README.md").read_text() == "mine"


def test_init_refuses_a_file_as_its_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["init", str(tmp_path / "file" / "below")]) == 2
    assert "file is not a folder" in capsys.readouterr().err
