"""Opening a result's recording again, and making sure that it is the same one."""

from pathlib import Path

from beatlaw._analysis import origin_of
from beatlaw._results.origin import Origin
from beatlaw.errors import BeatlawError, InputError, UsageError
from beatlaw_features._reading import open_recording
from beatlaw_features._recording import Recording


def find_recording(origin: Origin, moved_to: Path | None) -> Recording | str:
    """The recording, or why there is no ECG to show. One that is named must be the right one."""
    if origin.fs_hz is None:
        if moved_to:
            raise UsageError(
                f"{origin.name} was a table of features, so it has no recording. "
                "Leave out --recording."
            )
        return "The input was a table of features, so there is no ECG to show."
    if moved_to:
        return _reopened(origin, moved_to)
    if isinstance(kept := getattr(origin, "recording", None), Recording):
        return kept
    if origin.path is None:
        return "The samples were in memory and are not part of the result, so no ECG is shown."
    try:
        return _reopened(origin, origin.path)
    except (BeatlawError, OSError):
        return (
            f"The recording {origin.path.name} has moved or changed since it was analysed, so no "
            "ECG is shown. Name it with: beatlaw report RESULT --recording FILE"
        )


def _reopened(origin: Origin, path: Path) -> Recording:
    reading = origin.reading
    recording = open_recording(path, fs_hz=reading.fs_hz, unit=reading.unit, leads=reading.leads)
    if origin_of(recording, path, reading).sha256 != origin.sha256:
        raise InputError(
            f"{path} is not the recording that was analysed: its hash differs. "
            "Name the original, or analyse this one with `beatlaw run`."
        )
    return recording
