"""Opening an input of any format. Only the readers of tables load pandas."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from beatlaw_features._decoding import unreadable
from beatlaw_features._reading import paths
from beatlaw_features._reading.arrays import open_npy
from beatlaw_features._reading.edf import BDF_MARK, EDF_MARK, open_edf
from beatlaw_features._reading.ishne import ISHNE_MARK, open_ishne
from beatlaw_features._reading.options import Leads, Opening
from beatlaw_features._reading.wfdb_record import open_wfdb
from beatlaw_features._recording import Recording
from beatlaw_features._streams import Streams
from beatlaw_features.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Reader = Callable[[Path, Opening], Recording | Streams]

_FORMATS = "WFDB (.hea), EDF, BDF, ISHNE, CSV or other text, Parquet, .npy or .stf"
_PARQUET_MARK = b"PAR1"
_PACKED_MARKS = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ")


def open_input(
    path: Path | str, *, fs_hz: float | None = None, unit: str | None = None, leads: Leads = None
) -> Recording | Streams:
    """Open a recording, or a table of features. The options override what the file says."""
    opening = Opening(str(path), fs_hz, unit, leads)
    try:
        return _reader(Path(path), opening)(Path(path), opening)
    except OSError as error:
        raise unreadable(Path(path), error) from error


def open_recording(
    path: Path | str, *, fs_hz: float | None = None, unit: str | None = None, leads: Leads = None
) -> Recording:
    """Open an input that must hold a signal."""
    opened = open_input(path, fs_hz=fs_hz, unit=unit, leads=leads)
    if isinstance(opened, Streams):
        raise InputError(f"{path} holds features, and a signal is needed. Give the recording.")
    return opened


def main_file(path: Path) -> Path:
    """The header for any way of naming a WFDB record; otherwise the path itself."""
    return paths.header_path(path) if _names_wfdb_record(path) else path


def input_files(
    path: Path, *, fs_hz: float | None, unit: str | None, leads: Leads
) -> tuple[Path, ...]:
    """The files that `open_input` reads its values from, found without parsing a table."""
    if _names_wfdb_record(path):
        return open_recording(path, fs_hz=fs_hz, unit=unit, leads=leads).files
    return (path,)


def from_table(
    table: "pd.DataFrame | pd.Series",
    *,
    fs_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    name: str = "table",
) -> Recording | Streams:
    """Read a pandas table of samples or of features, as its CSV file would be read."""
    from beatlaw_features._reading.tables import open_frame

    return open_frame(table, Opening(name, fs_hz, unit, leads), name)


def _names_wfdb_record(path: Path) -> bool:
    if not paths.is_file(paths.header_path(path)):
        return False
    if not paths.is_file(path) and paths.is_file(paths.beside(path, ".hea")):
        return True
    # Some WFDB databases call their signal or annotation files .ecg, as ISHNE does.
    if path.suffix.lower() == ".ecg" and paths.is_file(path):
        return paths.read_part(path, 0, len(ISHNE_MARK)) != ISHNE_MARK
    return path.suffix.lower() in paths.WFDB_SUFFIXES or path.suffix.lower() not in paths.SUFFIXES


def _reader(path: Path, opening: Opening) -> Reader:
    suffix = path.suffix.lower()
    if _names_wfdb_record(path):
        return open_wfdb
    if not paths.is_file(path):
        if path.is_dir():
            raise opening.error("it is a folder. Give one recording in it.")
        raise opening.error("there is no such file or WFDB record. Check the path.")
    head = paths.read_part(path, 0, 256)
    if not head:
        raise opening.error("the file is empty. Check that it was saved or copied whole.")
    if head.startswith(_PACKED_MARKS):
        raise opening.error("it is an archive or a workbook. Unpack it, or save it as CSV.")
    if head.startswith(ISHNE_MARK) or suffix == ".ishne":
        return open_ishne
    is_edf = head.startswith((EDF_MARK, BDF_MARK)) and b"\n" not in head and b"\r" not in head
    if is_edf or suffix in paths.EDF_SUFFIXES:
        return open_edf
    if suffix == ".npy":
        return open_npy
    if head.startswith(_PARQUET_MARK) and _is_binary(head):
        suffix = ".parquet"
    if _is_binary(head) and suffix not in (*paths.TEXT_SUFFIXES, *paths.OTHER_SUFFIXES):
        if suffix in paths.WFDB_SUFFIXES:
            raise opening.error(
                f"its WFDB header is missing. Put {path.stem}.hea beside it or, if it is no WFDB "
                "record, export it as CSV or EDF."
            )
        raise opening.error(f"it is in no format that Beatlaw reads. Export it as {_FORMATS}.")
    from beatlaw_features._reading import tables, trend

    return {".stf": trend.open_trend, ".parquet": tables.open_parquet}.get(suffix, tables.open_text)


def _is_binary(head: bytes) -> bool:
    is_utf16 = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return not is_utf16 and any(byte < 9 or 13 < byte < 26 for byte in head)
