"""The inputs in a folder."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from beatlaw_features._columns import split_column
from beatlaw_features._decoding import decode, unreadable
from beatlaw_features._reading import paths
from beatlaw_features._reading.inputs import main_file
from beatlaw_features._reading.leads import is_ecg_name
from beatlaw_features._reading.options import Opening
from beatlaw_features._reading.text_layout import find_layout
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


@dataclass(frozen=True)
class _Contents:
    inputs: list[Path]
    annotation_files: list[Path]
    results: list[Path]


def find_inputs(folder: Path | str) -> list[Path]:
    """The inputs in a folder and below it, in order of name. A WFDB record is its header.

    Left out are the segments of a record, tables that only describe the recordings beside them,
    and inner folders of annotations. Earlier results count only if there is nothing else.
    """
    folder = Path(folder)
    try:
        everything = list(_search(folder, {folder.resolve()}))
    except OSError as error:
        raise unreadable(folder, error) from error
    if inputs := [path for contents in everything for path in contents.inputs]:
        return inputs
    return [path for contents in everything for path in contents.results] or [
        path for contents in everything for path in contents.annotation_files
    ]


def _search(folder: Path, seen: set[Path]) -> Iterator[_Contents]:
    if (folder / "result.json").is_file():
        yield _Contents([], [], [folder])
        return
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    yield _among([path for path in entries if not path.is_dir()])
    for inner in entries:
        if inner.is_dir() and inner.resolve() not in seen:
            seen.add(inner.resolve())
            yield from _search(inner, seen)


def _among(files: list[Path]) -> _Contents:
    records, signalless = _records([path for path in files if path.suffix.lower() == ".hea"])
    records += [
        path
        for path in files
        if path.suffix.lower() in _RECORDING_SUFFIXES and main_file(path) == path
    ]
    tables = [
        path
        for path in files
        if path.suffix.lower() in _TABLE_SUFFIXES and not _SIDE_FILE.fullmatch(path.stem)
    ]
    if not records and not signalless:
        return _Contents(tables, [], [])
    analysable = {path.stem for path in records if path.suffix.lower() == ".hea"}
    tables = [
        path
        for path in tables
        if _holds_data(path) and not (path.suffix.lower() == ".stf" and path.stem in analysable)
    ]
    if not records:
        return _Contents([], tables or signalless, [])
    # Among whole records, a lost signal file is a fault to report.
    lost = [path for path in signalless if path.stem not in {table.stem for table in tables}]
    return _Contents(sorted(records + tables + lost), [], [])


def _holds_data(path: Path) -> bool:
    """Whether a table begins like samples or beats, and not like a list of records."""
    if path.suffix.lower() not in paths.TEXT_SUFFIXES:
        return True
    text = ""
    try:
        text = decode(paths.read_part(path, 0, 2**16), source=path)
        layout = find_layout(text, Opening(str(path)))
    except InputError:
        # Prose and lists of words have no numbers. Anything else is a broken input to report.
        is_list = len(re.findall(r"(?m)^.*[,;\t]", text)) > 1
        return path.suffix.lower() != ".txt" and not is_list
    names = [split_column(header)[0] for header in layout.headers]
    has_signal = any(is_ecg_name(names[i]) or not names[i] for i in layout.value_columns)
    has_times = any(re.search(r"\btime", name, re.IGNORECASE) for name in names)
    return has_times or has_signal or len(names) == 1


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
