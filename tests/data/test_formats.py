"""Any table survives each format, and a damaged file gives a table or a message."""

import bz2
import contextlib
import decimal
import gzip
import io
import lzma
import uuid
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from pyarrow import parquet

import covcore as cc
from covcore.data.reading import limits
from tests.data.test_forms import BINARY_FORMS

INPUTS = Path(__file__).with_name("inputs")


def csv(frame):
    return frame.to_csv(index=False).encode()


def write_zip(frame, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study/table.csv", csv(frame))
        archive.writestr("__MACOSX/study/._table.csv", b"\0")
        archive.writestr("study/readme.txt", b"Notes")


def for_r(frame):
    return frame.astype({"ARM": "category"}).set_axis(pd.RangeIndex(1, len(frame) + 1))


WRITERS = BINARY_FORMS | {
    "csv": lambda frame, path: path.write_bytes(csv(frame)),
    "gzip": lambda frame, path: path.write_bytes(gzip.compress(csv(frame))),
    "bzip2": lambda frame, path: path.write_bytes(bz2.compress(csv(frame))),
    "xz": lambda frame, path: path.write_bytes(lzma.compress(csv(frame))),
    "zip": write_zip,
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, for_r(frame), compression=None),
    "rdata": lambda frame, path: rdata.write_rda(path, {"study": for_r(frame), "seed": np.arange(3)}, compression="xz"),
}
# These start a process for each file, so they get fewer.
SLOW = ("spss", "stata", "por", "xpt")


def random_table(rng):
    n, p = rng.integers(6, 30), rng.integers(2, 6)
    values = (rng.normal(size=(n, p)) * 10.0 ** rng.integers(-2, 6, p)).round(rng.integers(4, 8))
    values[2:, 1:][rng.random((n - 2, p - 1)) < 0.1] = np.nan
    frame = pd.DataFrame(values, columns=[f"V{j}" for j in range(p)])
    frame.insert(int(rng.integers(p + 1)), "ARM", rng.choice(["pill", "a, b", 'the "x"'], n))
    return frame


def saved(form, frame, folder):
    WRITERS[form](frame, path := folder / f"table.{form}")
    return path.read_bytes()


def damaged(content, rng):
    if rng.random() < 0.25:
        return content[: rng.integers(1, len(content))]
    changed = np.frombuffer(content, np.uint8).copy()
    changed[rng.integers(len(content), size=3)] = rng.choice([0, 127, 255, rng.integers(256)], 3)
    return changed.tobytes()


@pytest.mark.parametrize("form", WRITERS)
def test_any_table_survives_a_round_trip(form, tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(1 if form in SLOW else 5):
        frame = random_table(rng)
        read = cc.read_table(saved(form, frame, tmp_path)).frame
        pd.testing.assert_frame_equal(read.astype({"ARM": "str"}), frame, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("form", WRITERS)
def test_a_damaged_file_gives_a_study_or_a_message(form, tmp_path):
    rng = np.random.default_rng(1)
    content = saved(form, random_table(rng), tmp_path)
    for _ in range(2 if form in SLOW else 12):
        with contextlib.suppress(cc.CovcoreError):
            assert len(cc.load(damaged(content, rng)).data)


def test_a_file_that_crashes_readstat_is_called_damaged():
    content = bytearray((INPUTS / "rating_labels.sav").read_bytes())
    content[180] = 255
    with pytest.raises(cc.CovcoreError, match="damaged or cut short"):
        cc.read_table(bytes(content))


def test_an_r_workspace_gives_its_largest_table_or_the_one_that_is_named(tmp_path):
    small, matrix = for_r(pd.DataFrame({"ARM": ["a", None], "y": [1.5, 2]})), np.arange(12.0).reshape(4, 3) ** 2
    rdata.write_rda(tmp_path / "a.rda", {"pilot": small, "main": matrix})
    table = cc.read_table(tmp_path / "a.rda")
    assert (table.sheet, table.sheets, table.frame.to_numpy().tolist()) == ("main", ("pilot", "main"), matrix.tolist())
    assert cc.read_table(tmp_path / "a.rda", sheet="pilot").frame["ARM"].isna().tolist() == [False, True]


def as_parquet(**columns):
    parquet.write_table(pa.table(columns), file := io.BytesIO(), compression="zstd")
    return file.getvalue()


def test_parquet_decimals_bytes_and_far_dates_are_read():
    table = cc.read_table(
        as_parquet(
            exact=[decimal.Decimal("1.025"), decimal.Decimal("2.500")],
            typed=["1,5", "2,25"],
            label=pa.array([b"a", b"b"], pa.large_binary()),
            raw=[b"\xff\xfe", b"\x00"],
            key=pa.array([uuid.UUID(int=1).bytes] * 2, pa.binary(16)),
            day=pa.array([0, 4_000_000], pa.date32()),
        )
    )
    assert table.frame.iloc[0].to_dict() == {"exact": 1.025, "typed": 1.5, "label": "a", "day": "1970-01-01"}
    assert all(name in table.warnings[0] for name in ("“raw”", "“key”"))


@pytest.mark.parametrize(
    "content",
    [
        as_parquet(text=pa.DictionaryArray.from_arrays([0] * 3000, ["x" * 1000]).cast(pa.string())),
        gzip.compress(b"1,2\n" * 10**6),
    ],
    ids=["parquet", "gzip"],
)
def test_the_limit_holds_for_the_unpacked_size(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    with pytest.raises(cc.CovcoreError, match="unpacks to more than the limit of 1 MB"):
        cc.read_table(content)


def test_a_matrix_of_one_variable_too_many_is_refused(monkeypatch):
    monkeypatch.setattr("covcore.data.reading.matrix._MAX_SIDE", 3)
    with pytest.raises(cc.CovcoreError, match="limit is 3 variables"):
        cc.read_matrix(pd.DataFrame(np.eye(4)).to_csv(index=False, header=False).encode())


def test_an_ods_error_cell_with_a_stored_zero_is_missing(tmp_path):
    source, target = saved("ods", pd.DataFrame({"a": [1.5, 0, 2.5], "b": [1, 2, 4]}), tmp_path), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(source)) as before, zipfile.ZipFile(target, "w") as after:
        for member in before.namelist():
            after.writestr(member, before.read(member).replace(b"<text:p></", b"<text:p>#DIV/0!</"))
    np.testing.assert_array_equal(cc.read_table(target).frame["a"], [1.5, np.nan, 2.5])


def test_a_stray_byte_a_far_date_and_a_given_encoding_do_not_stop_an_spss_file(tmp_path):
    frame = pd.DataFrame({"who": ["JosXe", "Ann"], "seen": [1.4e10, 9e15], "y": [1.5, 2.5]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_format={"seen": "DATE11"})
    content = (tmp_path / "a.sav").read_bytes().replace(b"JosXe", b"Jos\xe9e")
    table = cc.read_table(content)
    assert table.frame[["who", "y"]].to_numpy().tolist() == [["Josée", 1.5], ["Ann", 2.5]]
    assert ("encoding" in table.warnings[0], "out of range" in table.warnings[1]) == (True, True)
    assert cc.read_table(content, encoding="latin-1").frame["who"][0] == "Josée"
