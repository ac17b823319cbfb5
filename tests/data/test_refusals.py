"""What can't be read is refused with its cause."""

import gzip
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from covcore.data.reading import limits, read_table
from covcore.errors import CovcoreError

CLEAN = b"a,b\n1,2\n3,5\n"


def xlsx(**cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(file)
    return file.getvalue()


def zipped():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("b.csv", CLEAN)
    return file.getvalue()


def ods_with_a_far_cell():
    near, far = io.BytesIO(), io.BytesIO()
    pd.DataFrame({"a": [1]}).to_excel(near, engine="odf")
    rows = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        b'<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    )
    with zipfile.ZipFile(near) as source, zipfile.ZipFile(far, "w") as target:
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(b"</table:table>", rows))
    return far.getvalue()


REFUSALS = {
    "900,003 rows and 16,001 columns": (ods_with_a_far_cell(), {}),
    "is empty": (b"", {}),
    "only blank lines": (b"\n ,,\n", {}),
    "no rows of data": (b"a,b\n", {}),
    "Line 2 has 4 cells, but the table has 2": (b"x,y\n1,5,2,5\n3,5,4,5", {}),
    "Line 3 has 3 cells": (b"name,y\nAnn,1\nLee, Bo,2\nCy,3", {}),
    "Write NA in every gap": (b"a b c\n1 2 3\n4 5\n7 8 9", {}),
    "Line 2 opens a quotation mark": (b'a,b\n1,"x\n2,y\n3,z', {}),
    "Line 3 opens a quotation mark": (b'a,b,c\n0,0,w\n1,2,"x\n2,3,y\n3,4,z"\n', {}),
    "Line 4 opens a quotation mark": (b'a,b\n1,x\n2,y\n3,"z', {}),
    "a PDF": (b"%PDF-1.7", {}),
    "compressed file can't be opened": (gzip.compress(CLEAN)[:-9], {}),
    "zip archive holds “a.csv” and “b.csv”": (zipped(), {}),
    "web page": (b"<html><table></table></html>", {}),
    "not text": (bytes(range(256)), {}),
    "workbook can't be opened": (xlsx(A1=1)[:900], {}),
    "protected by a password": (b"\xd0\xcf\x11\xe0" + bytes(600), {}),
    "SPSS file can't be opened": (b"$FL2" + bytes(50), {}),
    "Parquet file can't be opened": (pd.DataFrame({"a": [1]}).to_parquet()[:-20], {}),
    "Every sheet of the workbook is empty": (xlsx(), {}),
    "no sheet “two”": (xlsx(A1=1), {"sheet": "two"}),
    "stray cells far from the table": (xlsx(A1=1, XFD900000=2), {}),
    "Line 2 is not valid utf-8": (b"a,b\n\xe9,1", {"encoding": "utf-8"}),
    "no text encoding “klingon”": (CLEAN, {"encoding": "klingon"}),
    "Line 9 is blank or past the end": (CLEAN, {"header": 9}),
    "header line must be a whole number": (CLEAN, {"header": 0}),
    "must be one character": (CLEAN, {"separator": "tab"}),
    "decimal mark must be": (CLEAN, {"decimal": ";"}),
    "“absent.csv” can't be read": ("absent.csv", {}),
    "io.StringIO": (CLEAN.decode(), {}),
    "got a list": ([[1, 2]], {}),
    "more than 1,000,000 rows": (b"1\n" * 1_002_000, {}),
    "more than 2,000 columns": (b"1," * 30_000 + b"1", {"separator": ","}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message):
    source, options = REFUSALS[message]
    with pytest.raises(CovcoreError, match=re.escape(message)):
        read_table(source, **options)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(CovcoreError, match="limit of 100 MB"):
        read_table(tmp_path / "big.csv")


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    content = xlsx(A1="x" * 30_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 4 * len(content))
    with pytest.raises(CovcoreError, match="unpacks to"):
        read_table(content)


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: frame.to_csv(path, index=False),
        lambda frame, path: frame.to_excel(path, index=False),
        pd.DataFrame.to_parquet,
        pyreadstat.write_sav,
    ],
)
def test_the_row_limit_counts_rows_of_data(write, monkeypatch, tmp_path):
    write(pd.DataFrame({"a": range(10), "b": 1.5}), tmp_path / "table.xlsx")
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    assert len(read_table(tmp_path / "table.xlsx").frame) == 10
    monkeypatch.setattr(limits, "MAX_ROWS", 9)
    with pytest.raises(CovcoreError, match="more than 9 rows"):
        read_table(tmp_path / "table.xlsx")


def test_a_million_empty_rows_from_a_spreadsheet_do_not_count():
    assert len(read_table(CLEAN + b",\n" * 1_048_573).frame) == 2
