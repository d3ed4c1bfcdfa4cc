"""What `Result.explain` adds to an episode and to a whole result."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from beatlaw._explain.explanation import Explanation
from beatlaw._margins.removal import smallest_removal
from beatlaw._margins.telling import tell_near_miss, tell_removal
from beatlaw._results.episode_table import Numbered

if TYPE_CHECKING:
    from beatlaw._results.result import Result

_BRIEF_NEAR_MISSES = 5


def with_removal(told: Explanation, result: "Result", episode: Numbered, depth: int) -> Explanation:
    removal = smallest_removal(result._trials, episode, every_param=depth > 0)
    children = (*told.children, tell_removal(result._trace, removal))
    return replace(told, children=children, _draw=partial(_episode_figure, result, episode.id))


def _episode_figure(result: "Result", id: int) -> str:
    from beatlaw._report.notebook import episode_figure

    return episode_figure(result, id)


def with_near_misses(told: Explanation, result: "Result", depth: int) -> Explanation:
    listed, has_more = result._near_misses
    shown = listed if depth else listed[:_BRIEF_NEAR_MISSES]
    misses = [tell_near_miss(result._trials, miss, depth) for miss in shown]
    if len(shown) < len(listed):
        count = f"{'Over ' if has_more else ''}{len(listed) - len(shown)}"
        misses.append(Explanation("note", f"{count} more were near; --depth 1 lists them."))
    elif has_more:
        misses.append(Explanation("note", f"Those are the {len(listed)} nearest; there are more."))
    return replace(told, children=(*told.children, *misses))
