import gzip
import zipfile

import pytest

from railopt.errors import InputError
from railopt.files import streams
from railopt.files.rows import read_table
from railopt.files.streams import stream_of, zip_members

REPEATED_ROW = b"1,2\n" * 13_000_000


def test_gzip_that_unpacks_far_beyond_any_real_table_is_refused():
    with pytest.raises(InputError, match="holds more than"):
        stream_of(gzip.compress(REPEATED_ROW, 6)).whole()


def test_such_a_zip_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", REPEATED_ROW)
    with pytest.raises(InputError, match="holds more than"):
        zip_members(tmp_path / "a.zip")


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(streams.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="holds more than 100,000 MB"):
        stream_of(tmp_path / "sparse.csv")


def test_an_endless_line_is_refused():
    with pytest.raises(InputError, match="has a line of over 16 MB"):
        read_table(b"x" * 2**25)


def test_an_archive_lists_its_files_without_those_of_macos(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in "feed/a.csv", "__MACOSX/feed/._a.csv", "feed/.DS_Store":
            archive.writestr(name, name)
    members = zip_members(tmp_path / "a.zip")
    assert {name: stream.whole() for name, stream in members.items()} == {"feed/a.csv": b"feed/a.csv"}
