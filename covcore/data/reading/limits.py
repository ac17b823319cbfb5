"""How large a file may be. Each check runs before the memory that it guards is taken."""

from covcore.errors import CovcoreError

MEGABYTE = 2**20
MAX_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 400 * MEGABYTE
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
# A full text file can't exceed this, as a cell takes two bytes. A compressed or nearly empty one can.
MAX_CELLS = MAX_BYTES // 2
# Titles, a header and notes aren't rows, but rows are first counted before those are told apart.
SPARE_LINES = 1_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise CovcoreError(
            f"The file is larger than the limit of {MAX_BYTES // MEGABYTE} MB. "
            "Remove the columns or rows that you don't need, or save it as Parquet, which is smaller."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise CovcoreError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB. "
            "Save only the sheet and the columns that you need, as CSV."
        )


def check_shape(rows: int, columns: int, *, spare: int = 0) -> None:
    if rows > MAX_ROWS + spare:
        raise CovcoreError(f"The file has more than {MAX_ROWS:,} rows, which is the limit. Use a sample of the rows.")
    if rows * columns > MAX_CELLS:
        raise CovcoreError(
            f"The table spans {rows:,} rows and {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Keep only what you need, and delete any stray cells far from the table."
        )
    if columns > MAX_COLUMNS:
        raise CovcoreError(
            f"The table has more than {MAX_COLUMNS:,} columns, which is the limit. Keep only those that you need."
        )
