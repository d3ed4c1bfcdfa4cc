"""The inputs in a folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from beatlaw_features._decoding import unreadable
from beatlaw_features._reading import paths
from beatlaw_features._reading.wfdb_header import read_header
from beatlaw_features._reading.wfdb_record import signal_path
from beatlaw_features.errors import InputError

_RECORDING_SUFFIXES = (*paths.EDF_SUFFIXES, *paths.ISHNE_SUFFIXES)
_TABLE_SUFFIXES = (*paths.TEXT_SUFFIXES, *paths.OTHER_SUFFIXES)
_SIDE_FILE = re.compile(
    r"(readme|licen[cs]e|sha\d*sums|md5sums|records|annotators|changes|changelog)\b.*"
    r"|notes|index|cohort|episodes|manifest|metadata",
    re.IGNORECASE,
)


def find_inputs(folder: Path | str) -> list[Path]:
    """The inputs directly in a folder, in order of name; if there are none, those further down.

    A WFDB record is given by its header and an earlier result by its folder. Tables that lie
    beside recordings describe them and are left out, as are the segments of a record.
    """
    folder = Path(folder)
    try:
        return list(_search(folder, {folder.resolve()}))
    except OSError as error:
        raise unreadable(folder, error) from error


def _search(folder: Path, seen: set[Path]) -> Iterator[Path]:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    if (folder / "result.json").is_file():
        yield folder
    elif found := _among([path for path in entries if not path.is_dir()]):
        yield from found
    else:
        for inner in entries:
            if inner.is_dir() and inner.resolve() not in seen:
                seen.add(inner.resolve())
                yield from _search(inner, seen)


def _among(files: list[Path]) -> list[Path]:
    records, signalless = _records([path for path in files if path.suffix.lower() == ".hea"])
    records += [path for path in files if path.suffix.lower() in _RECORDING_SUFFIXES]
    tables = [
        path
        for path in files
        if path.suffix.lower() in _TABLE_SUFFIXES and not _SIDE_FILE.fullmatch(path.stem)
    ]
    if records:
        # A lost signal file is a fault to report, unless a trend stands in for it.
        trends = {path.stem: path for path in tables if path.suffix.lower() == ".stf"}
        return sorted(records + [trends.get(path.stem, path) for path in signalless])
    return tables or signalless


def _records(headers: list[Path]) -> tuple[list[Path], list[Path]]:
    """The headers of whole records, and those whose signal files are absent."""
    records, signalless, segments = [], [], set()
    for path in headers:
        try:
            header = read_header(path)
        except InputError:
            records.append(path)
            continue
        segments |= {name for name, _ in header.segments} - {path.stem}
        files = {signal.file_name for signal in header.signals}
        if header.segments or any(paths.is_file(signal_path(header, name)) for name in files):
            records.append(path)
        elif files:
            signalless.append(path)
    return (
        [path for path in records if path.stem not in segments],
        [path for path in signalless if path.stem not in segments],
    )
