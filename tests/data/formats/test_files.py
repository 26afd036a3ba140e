import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile

import pandas as pd
import pytest

from episwarm.data.formats import grid
from episwarm.errors import InputError

CSV = b"date,cases\n2024-01-06,11\n2024-01-13,17\n"
SERIES = "2024-01-06=11 2024-01-13=17"
FRAME = pd.read_csv(io.BytesIO(CSV), parse_dates=["date"])
RECORDS = [{"date": "2024-01-06", "cases": 11, "note": None}, {"cases": "17", "date": "2024-01-13", "tags": [1]}]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped(a=content, README=b"x" * 99)]


@pytest.mark.parametrize("pack", PACKERS)
def test_archives(shown, workbook, pack):
    book = workbook([["date", "cases"], *FRAME.to_numpy().tolist()]).read_bytes()
    for content in (CSV, book, json.dumps(RECORDS).encode(), gzip.compress(CSV)):
        assert shown(pack(content)) == (SERIES, "")
    with pytest.raises(InputError, match=r"cannot be (unpacked|read)"):
        shown(pack(CSV)[:-9])


@pytest.mark.parametrize("pack", PACKERS)
def test_the_unpacked_size_counts(shown, monkeypatch, pack):
    monkeypatch.setattr(grid, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match=r"unpacked.* is too large"):
        shown(pack(CSV * 1000))


def test_several_files_in_an_archive(shown):
    content = zipped(small=b"day,cases\n1,2", large=CSV)
    series, warnings = shown(content)
    assert (series, "file 'large' was read, not small" in warnings) == (SERIES, True)
    assert shown(content, sheet="small") == ("1=2", "")


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=1),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"ok": True, "result": {"records": RECORDS}}),
        json.dumps([{"page": 1}, RECORDS]),
        json.dumps({"features": [{"attributes": record} for record in RECORDS]}),
        json.dumps({"date": ["2024-01-06", "2024-01-13"], "cases": [11, 17]}),
        json.dumps([["date", "cases"], ["2024-01-06", 11], ["2024-01-13", 17]]),
        *(FRAME.to_json(orient=orient, date_format="iso") for orient in ("records", "split", "columns", "table")),
        '[{"date": 1704499200000, "cases": 11}, {"date": 1705104000000, "cases": 17.0}]',
    ],
)
def test_json(shown, text):
    assert shown(text)[0] == SERIES


@pytest.mark.parametrize(
    ("text", "says"),
    [('[{"a": 1},\n{"a": }]', "line 2"), ('{"error": "none"}', "no records"), ("[" * 9999, "too deeply")],
    ids=range(3),
)
def test_bad_json(shown, text, says):
    with pytest.raises(InputError, match=says):
        shown(text)


def test_parquet(shown, monkeypatch):
    for frame in (FRAME, FRAME.set_index("date"), FRAME.assign(date=FRAME.date.dt.date).astype({"cases": "float16"})):
        assert shown(frame.to_parquet()) == shown(frame) == (SERIES, "")
    content = FRAME.to_parquet()
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        shown(content[:-9])
    monkeypatch.setattr(grid, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="too large"):
        shown(content)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"episwarm\[parquet\]"):
        shown(content)
