"""WFDB annotation files, by the WFDB manual's annot(5).

Unlike the wfdb package, this keeps a comment at sample 0 and needs no well-formed header.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._decoding import read_bytes
from beatlaw_features._reading.limits import MAX_ANNOTATION_BYTES
from beatlaw_features._reading.paths import beside, header_path, is_file
from beatlaw_features._reading.wfdb_header import read_header
from beatlaw_features.errors import InputError

SYMBOL_OF_CODE = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_NOTE, _SKIP, _SUBTYPE, _CHANNEL, _AUX = 22, 59, 61, 62, 63
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d*)?)")
_DEFINITION = re.compile(r"(\d\d?) (\S+)")


@dataclass(frozen=True)
class Annotations:
    """The marks of one file, in its order. `samples` count at `fs_hz` from the record's start."""

    samples: NDArray[np.int64]
    fs_hz: float
    symbols: tuple[str, ...]
    aux: tuple[str, ...]
    subtypes: NDArray[np.int64]
    channels: NDArray[np.int64]
    path: Path

    @property
    def time_s(self) -> NDArray[np.float64]:
        return self.samples / self.fs_hz


@dataclass(slots=True)
class _Mark:
    sample: int
    code: int
    channel: int
    subtype: int = 0
    aux: str = ""


def annotation_path(record_path: Path | str, extension: str) -> Path:
    return beside(header_path(Path(record_path)).with_suffix(""), "." + extension.lstrip("."))


def read_annotations(
    record_path: Path | str, extension: str, *, fallback_fs_hz: float | None = None
) -> Annotations:
    """Read RECORD.EXTENSION. The rate is the file's own, else the header's, else the fallback."""
    header = header_path(Path(record_path))
    path = annotation_path(record_path, extension)
    if not is_file(path):
        raise InputError(f"There is no annotation file {path}. Check the extension.")
    marks = _parse(read_bytes(path, limit_bytes=MAX_ANNOTATION_BYTES), path)
    symbols = dict(enumerate(SYMBOL_OF_CODE))
    fs_hz, defining, kept = None, False, []
    for mark in marks:
        is_preamble = mark.sample == 0 and mark.code == _NOTE
        if is_preamble and mark.aux.startswith("## "):
            defining = mark.aux.startswith("## annotation type definitions")
            if resolution := _RESOLUTION.match(mark.aux):
                fs_hz = float(resolution[1])
        elif is_preamble and defining and (definition := _DEFINITION.match(mark.aux)):
            symbols[int(definition[1])] = definition[2]
        elif mark.code:
            kept.append(mark)
    if not fs_hz and is_file(header):
        fs_hz = read_header(header, fallback_fs_hz=fallback_fs_hz).fs_hz
    if not (fs_hz := fs_hz or fallback_fs_hz):
        raise InputError(f"{path} does not state its sampling rate. Put {header.name} beside it.")
    return Annotations(
        samples=np.array([mark.sample for mark in kept], np.int64),
        fs_hz=fs_hz,
        symbols=tuple(symbols.get(mark.code, " ") for mark in kept),
        aux=tuple(mark.aux for mark in kept),
        subtypes=np.array([mark.subtype for mark in kept], np.int64),
        channels=np.array([mark.channel for mark in kept], np.int64),
        path=path,
    )


def read_beat_times(
    record_path: Path | str, extension: str, *, fallback_fs_hz: float | None = None
) -> NDArray[np.float64]:
    """The rising times in seconds of the marks that are beats."""
    marks = read_annotations(record_path, extension, fallback_fs_hz=fallback_fs_hz)
    is_beat = np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbols], bool)
    if not is_beat.any():
        raise InputError(f"{marks.path} marks no beats. Give another extension, or omit --beats.")
    return np.unique(marks.time_s[is_beat & (marks.samples >= 0)])


def _parse(content: bytes, path: Path) -> list[_Mark]:
    damaged = InputError(
        f"{path} is cut short or is not a WFDB annotation file. Check the extension, or copy "
        "the file again."
    )
    words = np.frombuffer(content, "<u2", len(content) // 2).tolist()
    marks: list[_Mark] = []
    sample = channel = at = 0
    while at < len(words) and words[at]:
        code, value = words[at] >> 10, words[at] & 1023
        at += 1
        if code < _SKIP:
            sample += value
            marks.append(_Mark(sample, code, channel))
        elif code == _SKIP and at + 1 < len(words):
            sample += ((words[at] << 16 | words[at + 1]) ^ 2**31) - 2**31
            at += 2
        elif code == _SKIP or not marks:
            raise damaged
        elif code == _SUBTYPE:
            marks[-1].subtype = ((value & 255) ^ 128) - 128
        elif code == _CHANNEL:
            marks[-1].channel = channel = value & 255
        elif code == _AUX:
            text = content[2 * at : 2 * at + value].partition(b"\0")[0]
            marks[-1].aux = text.decode("utf-8", errors="replace")
            at += (value + 1) // 2
    # Only the end mark tells an annotation file from any other run of bytes.
    if at >= len(words) or any(words[at:]):
        raise damaged
    return marks
