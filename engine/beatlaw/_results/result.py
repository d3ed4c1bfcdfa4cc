"""The outcome of running a ruleset on one input."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beatlaw._engine.trace import Trace
from beatlaw._engine.values import Mask, is_known
from beatlaw._language import sources, tree
from beatlaw._results import episode_table
from beatlaw._results.origin import Origin
from beatlaw._ruleset import Ruleset
from beatlaw._version import __version__
from beatlaw.errors import UsageError
from beatlaw_features._streams import Streams

if TYPE_CHECKING:
    import pandas as pd

    from beatlaw._explain.explanation import Explanation
    from beatlaw._margins.near_misses import NearMisses
    from beatlaw._margins.trials import Trials


class WrittenRules(NamedTuple):
    """What it takes, beside the texts in the plan, to make a result's ruleset again."""

    files: tuple[str, ...]
    settings: Mapping[str, str]
    model_references: dict[str, str]
    ruleset: Ruleset | None = None

    @classmethod
    def of(cls, ruleset: Ruleset) -> "WrittenRules":
        documents = ruleset._documents
        references = {
            statement.name: statement.reference
            for document in documents
            for statement in document.statements
            if isinstance(statement, tree.Model)
        }
        files = tuple(document.file for document in documents)
        return cls(files, dict(ruleset._settings), references, ruleset)


def decided_rows(trace: Trace) -> Mask:
    """Where at least one lead let at least one of the rules decide."""
    plan, rows = trace.plan, trace.rows
    decided = np.zeros(len(rows), dtype=bool)
    for episode in plan.episodes:
        for lead in rows.leads(episode.per_lead):
            decided |= trace.decidable(episode, lead)
    for index in () if plan.episodes else map(plan.names.__getitem__, plan.beat_labels):
        for lead in rows.leads(plan.nodes[index].per_lead):
            decided |= is_known(trace.of_clause(index, lead))
    return decided


def analysable_s(trace: Trace) -> float:
    return trace.rows.seconds_in(decided_rows(trace))


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Episodes, the features they were found in, and the trace that explains them.

    `beatlaw.run` and `beatlaw.load` give one. Times are seconds from the record's start.
    """

    _origin: Origin
    _streams: Streams
    _trace: Trace
    _rules: WrittenRules
    warnings: tuple[str, ...]
    _software_version: str = field(default=__version__)

    @property
    def name(self) -> str:
        return self._origin.name

    @property
    def input_path(self) -> Path | None:
        return self._origin.path

    @property
    def start_time(self) -> datetime.time | None:
        """The clock time of the record's start, if it has one."""
        return self._origin.start_time

    @property
    def duration_s(self) -> float:
        return self._streams.duration_s

    @property
    def lead_names(self) -> tuple[str, ...]:
        return self._streams.lead_names

    @property
    def params(self) -> dict[str, str]:
        """The value that each of the ruleset's params had."""
        return self._trace.plan.param_texts

    @cached_property
    def analysable_s(self) -> float:
        """The time in which the rules could decide. At 0, no episodes says nothing of the heart."""
        return analysable_s(self._trace)

    @property
    def episodes(self) -> "pd.DataFrame":
        """A row per episode and lead, as in `episodes.csv`."""
        return episode_table.episode_frame(self._episode_rows)

    @property
    def beats(self) -> "pd.DataFrame":
        """A row per beat and lead, as in `beats.parquet`."""
        return self._beat_columns()

    def values(self, *names: str) -> "pd.DataFrame":
        """The values that the rules used, a row per beat and lead.

        Args:
            names: Features, or streams that the ruleset defines; all of them by default.
        """
        from beatlaw._results.value_table import value_frame

        return value_frame(self._trace, names)

    def explain(
        self,
        id: int | None = None,
        *,
        at: float | str | None = None,
        show: str | None = None,
        lead: int | None = None,
        depth: int = 0,
    ) -> "Explanation":
        """Say why there is an episode, or why there is none.

        Args:
            id: The episode to explain. Without it and `at`, the result as a whole.
            at: A moment instead: seconds, or text such as "1:05:30" or "65 min".
            show: A name in the ruleset, to explain its value at that moment or at the peak.
            lead: With `at`, only this lead.
            depth: How many levels further to unfold values, down to windows and single beats.
        """
        from beatlaw._explain.questions import answer

        return answer(self, id, at, show, lead, depth)

    def near_misses(self) -> "pd.DataFrame":
        """The 30 stretches that came nearest to being episodes, nearest first.

        Columns: `kind, lead, start_s, end_s`, what it `lacked`, and the `param` and `value` that
        make it an episode, a change by `factor`. Those three are null where no param does.
        """
        from beatlaw._margins.telling import near_miss_frame

        return near_miss_frame(self)

    def smallest_changes(self) -> "pd.DataFrame":
        """For each episode's `id`, the `param` and `value` that remove it by the least `factor`."""
        from beatlaw._margins.telling import removal_frame

        return removal_frame(self)

    def report(
        self,
        *,
        annotations: str | os.PathLike[str] | None = None,
        recording: str | os.PathLike[str] | None = None,
        episodes: Sequence[int] | None = None,
    ) -> str:
        """The report, as the text of one HTML file that works offline.

        Args:
            annotations: A WFDB annotation file to overlay, or its extension, such as "atr".
            recording: Where the recording is now, if it has moved. Its hash must match.
            episodes: The ids of the episodes to explain. By default all, up to 250.
        """
        from beatlaw._report.page import write_page

        return write_page(
            self,
            annotations=None if annotations is None else Path(annotations),
            recording=None if recording is None else Path(recording),
            episodes=episodes,
        )[0]

    def save(self, out: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the folder `out/name`, whole or not at all, and give its path."""
        if self.name in ("", "..") or Path(self.name).name != self.name:
            raise UsageError(f"A result's name must be usable for a folder, not {self.name!r}.")
        return self._save_as(Path(out) / self.name, report=report)

    def __repr__(self) -> str:
        found = f"{len(self._numbered)} episodes" if self.analysable_s else "nothing analysable"
        return f"<Result of {self._trace.plan.name} on {self.name!r}: {found}>"

    def _repr_html_(self) -> str:
        from beatlaw._report.notebook import result_html

        return result_html(self)

    def _save_as(self, folder: Path, *, report: bool) -> Path:
        from beatlaw._results.store import write_result

        write_result(self, folder, self.report() if report else None)
        return folder

    @cached_property
    def _trials(self) -> "Trials":
        from beatlaw._margins.trials import Trials

        return Trials(self)

    @cached_property
    def _near_misses(self) -> "NearMisses":
        from beatlaw._margins.near_misses import find_near_misses

        return find_near_misses(self._trials)

    @cached_property
    def _numbered(self) -> list[episode_table.Numbered]:
        return episode_table.number_episodes(self._trace)

    @cached_property
    def _episode_rows(self) -> list[dict[str, object]]:
        return [episode_table.episode_row(self._trace, episode) for episode in self._numbered]

    @cached_property
    def _analysable_s_by_kind(self) -> dict[str, list[float]]:
        """For each kind of episode, the time decided in each lead, or across leads."""
        trace = self._trace
        return {
            plan.name: [trace.decidable_s(plan, lead) for lead in trace.rows.leads(plan.per_lead)]
            for plan in trace.plan.episodes
        }

    @cached_property
    def _ruleset(self) -> Ruleset:
        """The ruleset, to run again. For a stored result its models must still be found."""
        texts = self._trace.plan.sources
        return self._rules.ruleset or Ruleset(
            tuple(sources.parse_text(texts[file], file) for file in self._rules.files),
            self._rules.settings,
        )

    def _beat_columns(self, *wanted: str) -> "pd.DataFrame":
        import pandas as pd
        import pyarrow as pa

        from beatlaw._results.beat_table import batches

        table = pa.concat_tables(batches(self._streams, self._trace, wanted))
        frame: pd.DataFrame = table.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
        return frame
