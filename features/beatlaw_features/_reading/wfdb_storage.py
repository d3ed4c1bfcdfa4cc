"""Any stretch of a WFDB signal file, read without touching the rest.

The layouts are those of the WFDB manual's signal(5). The tests hold them equal to the wfdb
package, which takes longer to import than this takes to read a day.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._decoding import unreadable
from beatlaw_features._reading.paths import read_part
from beatlaw_features._reading.wfdb_header import Signal
from beatlaw_features.errors import InputError

Counts = NDArray[np.integer]


def unpack_24(content: bytes) -> Counts:
    padded = np.zeros((len(content) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
    counts: Counts = padded.view("<i4")[:, 0] >> 8
    return counts


def _unpack_212(content: bytes) -> Counts:
    n_pairs = len(content) // 3
    low, high = (np.ndarray(n_pairs, "<i2", content, offset, (3,)) for offset in (0, 1))
    counts = np.empty((n_pairs, 2), np.int16)
    counts[:, 0] = (low << 4) >> 4
    counts[:, 1] = ((high << 8) >> 4) & -256 | (high >> 8) & 255
    return counts.ravel()


def _unpack_310(content: bytes) -> Counts:
    words = np.frombuffer(content, "<u2").astype(np.int32)
    first, second = words[::2], words[1::2]
    return _signed_10(first >> 1, second >> 1, first >> 11 | (second >> 11) << 5)


def _unpack_311(content: bytes) -> Counts:
    words = np.frombuffer(content, "<i4")
    return _signed_10(words, words >> 10, words >> 20)


def _signed_10(*columns: Counts) -> Counts:
    return ((np.column_stack(columns).ravel() & 1023) ^ 512) - 512


def _plain(dtype: str, zero: int = 0) -> Callable[[bytes], Counts]:
    if zero:
        return lambda content: np.frombuffer(content, dtype).astype(np.int32) - zero
    return lambda content: np.frombuffer(content, dtype)


class _Packing(NamedTuple):
    bits: int
    group_samples: int
    group_bytes: int
    unpack: Callable[[bytes], Counts]


_PACKINGS = {
    8: _Packing(32, 1, 1, _plain("i1")),
    16: _Packing(16, 1, 2, _plain("<i2")),
    24: _Packing(24, 1, 3, unpack_24),
    32: _Packing(32, 1, 4, _plain("<i4")),
    61: _Packing(16, 1, 2, _plain(">i2")),
    80: _Packing(8, 1, 1, _plain("u1", 128)),
    160: _Packing(16, 1, 2, _plain("<u2", 32768)),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class PackedFile:
    """A file of frames, each holding the next samples of all its signals."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self.path, self._signals = path, signals
        self._packing = _PACKINGS[signals[0].format]
        self.bits = self._packing.bits
        self._edges = np.cumsum([0, *(signal.per_frame for signal in signals)]).tolist()
        try:
            n_bytes = max(0, path.stat().st_size - signals[0].offset_bytes)
        except OSError as error:
            raise unreadable(path, error) from error
        n_samples = n_bytes * self._packing.group_samples // self._packing.group_bytes
        self.n_frames: int = n_samples // self._edges[-1]

    def read(self, start: int, stop: int) -> list[Counts]:
        """Each signal's samples in frames `start <= i < stop`."""
        if self._signals[0].format == 8:
            return [
                counts[start * signal.per_frame : stop * signal.per_frame]
                for counts, signal in zip(self._summed_differences, self._signals, strict=True)
            ]
        return self._read_stored(start, stop)

    @cached_property
    def _summed_differences(self) -> list[Counts]:
        return [
            np.cumsum(steps, dtype=np.int64) + signal.first_value
            for steps, signal in zip(
                self._read_stored(0, self.n_frames), self._signals, strict=True
            )
        ]

    def _read_stored(self, start: int, stop: int) -> list[Counts]:
        _, group_samples, group_bytes, unpack = self._packing
        width = self._edges[-1]
        group, skipped = divmod(start * width, group_samples)
        wanted = (stop - start) * width
        n_bytes = -(-(skipped + wanted) // group_samples) * group_bytes
        content = read_part(self.path, self._signals[0].offset_bytes + group * group_bytes, n_bytes)
        if len(content) <= n_bytes - group_bytes:
            raise InputError(f"{self.path} became shorter while it was being read. Run again.")
        counts = unpack(content.ljust(n_bytes, b"\0"))[skipped : skipped + wanted]
        frames = counts.reshape(-1, width)
        return [
            frames[:, first:last].reshape(-1)
            for first, last in zip(self._edges, self._edges[1:], strict=False)
        ]


class FlacFile:
    """A FLAC stream with a channel to each signal."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        import soundfile

        self.path, self._signals = path, signals
        self.bits = _FLAC_BITS[signals[0].format]
        try:
            with (
                path.open("rb") as file,
                soundfile.SoundFile(file.fileno(), closefd=False) as sound,
            ):
                declared, channels, subtype = sound.frames, sound.channels, sound.subtype
        except (soundfile.SoundFileError, OSError) as error:
            raise self._damaged() from error
        self._shift = {"PCM_S8": 24, "PCM_16": 16, "PCM_24": 8}.get(subtype, 0)
        if channels != len(signals) or not self._shift or len({s.per_frame for s in signals}) > 1:
            raise self._damaged()
        stored = self._decodable_length(declared) - signals[0].offset_bytes
        self.n_frames: int = max(0, stored) // signals[0].per_frame

    def read(self, start: int, stop: int) -> list[Counts]:
        per_frame, offset = self._signals[0].per_frame, self._signals[0].offset_bytes
        counts = self._decode(offset + start * per_frame, (stop - start) * per_frame)
        if counts is None:
            raise self._damaged()
        return list((counts >> self._shift).T)

    def _decodable_length(self, declared: int) -> int:
        """A file that was cut short still declares its whole length."""
        good, bad = 0, declared
        if declared and self._decode(declared - 1, 1) is not None:
            return declared
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (good, middle) if self._decode(middle - 1, 1) is None else (middle, bad)
        return good

    def _decode(self, start: int, count: int) -> Counts | None:
        import soundfile

        try:
            with (
                self.path.open("rb") as file,
                soundfile.SoundFile(file.fileno(), closefd=False) as sound,
            ):
                sound.seek(start)
                counts: Counts = sound.read(count, dtype="int32", always_2d=True)
        except (soundfile.SoundFileError, OSError):
            return None
        return counts if len(counts) == count else None

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path} is damaged, or is not the FLAC file that its header describes. "
            "Copy or download it again."
        )


def open_signal_file(path: Path, signals: Sequence[Signal]) -> PackedFile | FlacFile:
    formats = {signal.format for signal in signals}
    if len(formats) == 1 and formats <= _PACKINGS.keys():
        return PackedFile(path, signals)
    if len(formats) == 1 and formats <= _FLAC_BITS.keys():
        return FlacFile(path, signals)
    raise InputError(
        f"{path}: the header gives its format as {' and '.join(map(str, sorted(formats)))}. "
        f"It must be one of {', '.join(map(str, [*_PACKINGS, *_FLAC_BITS]))}."
    )
