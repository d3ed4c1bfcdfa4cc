"""Running a ruleset on many inputs."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from beatlaw._cohort.places import TABLE_NAME, Place, assign_places, gather
from beatlaw._cohort.table import FAILED, Row, completed, require_own, write_table
from beatlaw._cohort.work import Outcome, PortableRules, Task, perform
from beatlaw._results.origin import Reading
from beatlaw._ruleset import DEFAULT_RULES, Params, Rules, Ruleset, load_rules
from beatlaw.errors import BeatlawError, UsageError
from beatlaw_features._reading.options import Opening

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[str, float], None]
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Cohort:
    rows: list[Row]
    already_done: int
    table: Path
    index: Path | None


def run_cohort(
    sources: PathLike | Iterable[PathLike],
    rules: Rules = DEFAULT_RULES,
    *,
    out: PathLike,
    params: Params | None = None,
    fs_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[int | str] | None = None,
    beats: str | None = None,
    report: bool = True,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Write a result for each input, and give the cohort table, which is also `out/cohort.csv`.

    An input that fails is a row with the status "failed"; it raises nothing. The arguments not
    listed here are those of `run`.

    Args:
        sources: Paths of recordings, feature tables, earlier results, or folders of them.
        out: The folder to write into.
        report: Whether to write each `report.html`, and `index.html`.
        force: Analyse again what is done with the same input, rules, options and version.
        jobs: Processes to use. Above 1, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler whose workers see the same files.
    """
    import pandas as pd

    cohort = analyse_cohort(
        gather([sources] if isinstance(sources, str | os.PathLike) else sources),
        load_rules(rules, params=params),
        Reading.of(fs_hz, unit, leads, beats),
        Path(out),
        report=report,
        force=force,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress or (lambda what, fraction_done: None),
    )
    table = pd.DataFrame(cohort.rows)
    counts = [name for name in table if name == "leads" or str(name).endswith("_episodes")]
    amounts = [name for name in table if str(name).endswith(("_s", "_uv"))]
    return table.astype(dict.fromkeys(counts, "Int64") | dict.fromkeys(amounts, "float64"))


def analyse_cohort(
    sources: Sequence[Path],
    ruleset: Ruleset,
    options: Reading,
    out: Path,
    *,
    report: bool,
    force: bool,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
    finished: Callable[[Place, Outcome], None] = lambda place, outcome: None,
) -> Cohort:
    _require_sound_request(sources, options, jobs, scheduler)
    try:
        out.mkdir(parents=True, exist_ok=True)
        require_own(out / TABLE_NAME)
    except OSError as error:
        raise BeatlawError(
            f"Cannot write in {out}: {error.strerror}. Give another --out."
        ) from error
    places = assign_places(sources, out, options)
    tasks = [Task(p.source.absolute(), p.folder.absolute(), options, report, force) for p in places]
    outcomes: dict[int, Outcome] = {}
    with closing(_outcomes(tasks, ruleset, jobs, scheduler, progress)) as finishing:
        for index, outcome in finishing:
            outcomes[index] = outcome
            finished(places[index], outcome)
            progress(f"{len(outcomes)} of {len(tasks)}", len(outcomes) / len(tasks))
    rows = completed(
        [
            {"record": place.folder.name, "input": str(place.source), **outcomes[index].row}
            for index, place in enumerate(places)
        ],
        {plan.name: [arm.label for arm in plan.arms] for plan in ruleset._plan.episodes},
    )
    write_table(out / TABLE_NAME, rows)
    already_done = sum(outcome.was_done for outcome in outcomes.values())
    return Cohort(rows, already_done, out / TABLE_NAME, _index(out, rows) if report else None)


def _require_sound_request(
    sources: Sequence[Path], options: Reading, jobs: int, scheduler: str | None
) -> None:
    """Refuse once what would otherwise fail for every input."""
    if not sources:
        raise UsageError("sources is empty. Give at least one path.")
    if not isinstance(jobs, int) or jobs < 1:
        raise UsageError(f"--jobs (jobs) must be a whole number from 1; got {jobs!r}.")
    if scheduler is not None and jobs > 1:
        raise UsageError("With --scheduler its workers set the pace. Leave out --jobs.")
    Opening("", options.fs_hz, options.unit, options.leads).wanted_leads()


def _outcomes(
    tasks: Sequence[Task], ruleset: Ruleset, jobs: int, scheduler: str | None, progress: Progress
) -> Generator[tuple[int, Outcome], None, None]:
    if scheduler is not None:
        from beatlaw._cohort.cluster import on_cluster

        progress("Waiting for the cluster", 0.0)
        yield from on_cluster(tasks, PortableRules.of(ruleset), scheduler)
    elif jobs > 1 and len(tasks) > 1:
        from beatlaw._cohort.processes import in_processes

        progress(f"0 of {len(tasks)}", 0.0)
        yield from in_processes(tasks, PortableRules.of(ruleset), jobs)
    else:
        for index, task in enumerate(tasks):

            def within(what: str, fraction_done: float, index: int = index) -> None:
                progress(f"{index} of {len(tasks)}", (index + fraction_done) / len(tasks))

            yield index, perform(task, ruleset, within)


def _index(out: Path, rows: Sequence[Row]) -> Path:
    from beatlaw._report.index import write_index

    folders = [out / str(row["record"]) for row in rows if row["status"] != FAILED]
    failures = {str(row["record"]): str(row["error"]) for row in rows if row["status"] == FAILED}
    return write_index(out, folders, failures)
