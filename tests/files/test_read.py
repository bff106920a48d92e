import gzip

import pytest

from railopt.errors import InputError
from railopt.files import text
from railopt.files.rows import read_table
from railopt.files.values import numbers

CLEAN = "code,name\nZH,Zürich\nNA,Nieuw Amsterdam\n"
ROWS = [("ZH", "Zürich"), ("NA", "Nieuw Amsterdam")]

SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "Windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.rstrip().encode(),
    "DOS end mark": CLEAN.encode() + b"\x1a",
    "semicolons": CLEAN.replace(",", ";").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", "|").encode(),
    "padding": CLEAN.replace(",", " , ").encode(),
    "header case": CLEAN.replace("code,name", "CODE,Name ").encode(),
    "titles": f"sep=,\nStations, by code\n\n{CLEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n,\n \n").encode(),
    "separator at each end": CLEAN.replace("h\n", "h,,\n").replace("m\n", "m,\n").encode(),
    "padded quotes": CLEAN.replace(",Zürich", ', "Zürich"').encode(),
}


@pytest.mark.parametrize("block_bytes", [5, 2**20])
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(way, block_bytes, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    assert read_table(SAVED_AS[way], ["code", "name"]).select("code", "name").rows() == ROWS


@pytest.mark.parametrize("size", ["BLOCK_BYTES", "_PIECE_BYTES"])
@pytest.mark.parametrize("size_bytes", [1, 3, 11, 2**20])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_line_numbers_count_titles_blank_lines_and_breaks_in_cells(size, size_bytes, line_end, monkeypatch):
    monkeypatch.setattr(text, size, size_bytes)
    content = 'Title\n\na,b\n1,x\n\n2,"y\nz"\n3,5" nails\n4\n'.replace("\n", line_end)
    assert read_table(content.encode(), ["a", "b"]).rows() == [
        ("1", "x", 4),
        ("2", f"y{line_end}z", 6),
        ("3", '5" nails', 8),
        ("4", None, 9),
    ]


def test_a_stated_encoding_is_used():
    assert read_table("a\nŁódź\n".encode("cp1250"), encoding="cp1250")["a"].to_list() == ["Łódź"]


def test_a_guessed_encoding_is_reported():
    notices = []
    read_table(SAVED_AS["UTF-16"], name="a.csv", notices=notices)
    read_table(SAVED_AS["Windows-1252"], name="b.csv", notices=notices)
    assert [notice.message[:22] for notice in notices] == ["b.csv: It is not UTF-8"]


def test_a_file_with_no_header_takes_the_given_one_and_skips_comments():
    table = read_table(b"# event; time\n1; 20\n", header=["event", "time"], optional=["note"], comment="#")
    assert table.to_dicts() == [{"event": "1", "time": "20", "line_number": 2, "note": None}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"code,nmae\n1,2\n", "has no column 'name'. Did you mean 'nmae'"),
        (b"code,Name,NAME\n1,2,3\n", "has the column 'name' twice"),
        (b"code,name\n1,2\n1,2,3\n", "line 3: has 3 cells where the header has 2"),
        (b'code,name\n1,"open\n2,b\n', "line 2: has a quote that is never closed"),
        (b"code,name\n1,2\n3", "line 3: the file ends in the middle of this row"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut off"),
        (CLEAN.encode("utf-16")[:-1], "is cut off"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\n", "is not text"),
        (b"", "It is empty"),
    ],
)
def test_a_faulty_table_gets_a_message_with_its_name(content, message):
    with pytest.raises(InputError, match=f"^stops.csv.*{message}"):
        read_table(content, ["code", "name"], name="stops.csv")


def test_numbers_are_read_however_they_are_spelt():
    spellings = ["12", "1,5", "1.234,5", "1,234.5", "1 234", "\u22123", "(4)", "5-", "1e3", "NA"]
    table = read_table("\n".join(f"{cell};x" for cell in ["value", *spellings]).encode(), ["value"])
    assert numbers(table, "value", "f").to_list() == [12, 1.5, 1234.5, 1234.5, 1234, -3, -4, -5, 1000, None]


@pytest.mark.parametrize("cell", ["1,234", "inf", "about 3"])
def test_a_doubtful_number_is_refused_with_its_line(cell):
    table = read_table(f"value;other\n1;x\n{cell};x\n".encode(), ["value"])
    with pytest.raises(InputError, match="f, line 3: value is"):
        numbers(table, "value", "f")
