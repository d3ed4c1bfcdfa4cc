"""The results and annotation files that a study reads."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from beatlaw._report.recording import find_recording
from beatlaw._results.origin import Origin
from beatlaw._results.result import Result
from beatlaw._results.store import load
from beatlaw._scoring.finding import results_in
from beatlaw._scoring.reference import read_reference
from beatlaw._simulation_files import is_simulated
from beatlaw._study.episodes import Source
from beatlaw.errors import InputError, UsageError
from beatlaw_features._reading import open_recording
from beatlaw_features._reading.paths import WFDB_SUFFIXES, beside, header_path
from beatlaw_features._recording import Recording

_USUAL_ANNOTATORS = ("sta", "stb", "stc", "atr")


def expand(given: Sequence[Result | Path], annotators: Sequence[str]) -> Iterator[Result | Path]:
    """Give results, result folders and annotation files, each for one record and protocol."""
    extensions = [f".{name.lstrip('.')}" for name in annotators]
    for each in given:
        if isinstance(each, Result):
            yield each
            continue
        found = [] if extensions else results_in(each)
        if not found and each.is_file() and each.suffix.lower() not in WFDB_SUFFIXES:
            found = [each]
        found = found or _annotation_files(each, extensions)
        if not found:
            sought = (
                " or ".join(extensions) + " file" if extensions else "result or annotation file"
            )
            raise InputError(
                f"There is no {sought} for {each}. "
                "Name results, or WFDB records with --annotator EXT."
            )
        yield from found


def _annotation_files(path: Path, extensions: Sequence[str]) -> list[Path]:
    """Without extensions, those of the first usual one that is there."""
    for sought in [extensions] if extensions else [[f".{name}"] for name in _USUAL_ANNOTATORS]:
        if path.is_dir():
            lower = [extension.lower() for extension in sought]
            files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in lower]
        else:
            files = [beside(header_path(path).with_suffix(""), extension) for extension in sought]
        if files := [file for file in files if file.is_file() and not file.name.startswith(".")]:
            return files
    return []


def read_source(given: Result | Path, kind: str) -> Source:
    if isinstance(given, Path) and given.is_file():
        return _of_annotations(given, kind)
    return _of_result(given if isinstance(given, Result) else load(given), kind)


def _of_annotations(path: Path, kind: str) -> Source:
    if kind not in ("st", "t"):
        raise UsageError(f"kind must be st or t for annotation files, not '{kind}'.")
    reference, header = read_reference(path), path.with_suffix(".hea")
    beats, beat_file = reference.beats, beside(path.with_suffix(""), ".atr")
    if beats.empty and beat_file.is_file():
        beats = read_reference(beat_file).beats
    return Source(
        record=path.stem,
        protocol=path.suffix[1:].lower(),
        episodes=reference.episodes(kind),
        beats=beats,
        duration_s=reference.duration_s,
        analysable=True,
        start_time=reference.start_time,
        simulated=is_simulated(header),
        open_recording=partial(open_recording, header),
    )


def _of_result(result: Result, kind: str) -> Source:
    plan, origin = result._trace.plan, result._origin
    kinds = [episode.name for episode in plan.episodes]
    if kind not in kinds:
        raise UsageError(
            f"The rules of {result.name} have no episode '{kind}'. "
            f"Choose with --kind; they have: {', '.join(kinds) or 'none'}."
        )
    beats = None
    if not result._streams.supplied:
        beats = result._beat_columns("ectopic")
        beats["beat_class"] = beats["ectopic"].map({False: "N"}).astype(object).fillna("Q")
    settings = (f"{name}={value}" for name, value in sorted(result._rules.settings.items()))
    episodes = result.episodes
    # One event is one episode, even when the rules label its leads differently.
    largest_first = episodes.sort_values("peak_uv", key=abs, ascending=False, kind="stable")
    episodes["label"] = largest_first.groupby("group")["label"].transform("first")
    return Source(
        record=result.name,
        protocol=" ".join([plan.name, *settings]),
        episodes=episodes[episodes["kind"] == kind],
        beats=beats,
        duration_s=result.duration_s,
        analysable=result.analysable_s > 0,
        start_time=result.start_time,
        simulated=is_simulated(header_path(origin.path))
        if origin.path
        else origin.name == "simulated",
        open_recording=partial(_reopen, origin),
    )


def _reopen(origin: Origin) -> Recording:
    recording = find_recording(origin, None)
    if isinstance(recording, str):
        raise InputError(f"{origin.name} was a table, or its recording has moved or changed.")
    return recording
