"""Rules and models for long ECG recordings. Research software, not a medical device.

The names below, `beatlaw.testing` and `beatlaw.errors` are the whole public interface.
"""

import importlib
from typing import TYPE_CHECKING

from beatlaw._version import __version__

if TYPE_CHECKING:
    from beatlaw._analysis import run as run
    from beatlaw._authoring.comparing import compare as compare
    from beatlaw._authoring.sweeping import sweep as sweep
    from beatlaw._explain.explanation import Explanation as Explanation
    from beatlaw._live.event import Event as Event
    from beatlaw._live.watch import Watch as Watch
    from beatlaw._results.result import Result as Result
    from beatlaw._results.store import load as load
    from beatlaw._ruleset import Ruleset as Ruleset
    from beatlaw._ruleset import load_rules as load_rules
    from beatlaw._ruleset import parse_rules as parse_rules
    from beatlaw.errors import BeatlawError as BeatlawError

# Each name's module is imported on first use, so that `beatlaw check` never waits for numpy.
_HOMES = {
    "BeatlawError": "errors",
    "Event": "_live.event",
    "Explanation": "_explain.explanation",
    "Result": "_results.result",
    "Ruleset": "_ruleset",
    "Watch": "_live.watch",
    "compare": "_authoring.comparing",
    "load": "_results.store",
    "load_rules": "_ruleset",
    "parse_rules": "_ruleset",
    "run": "_analysis",
    "sweep": "_authoring.sweeping",
}

__all__ = ["__version__"]
__all__ += list(_HOMES)


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'beatlaw' has no attribute {name!r}")
        return getattr(importlib.import_module(f"beatlaw.{_HOMES[name]}"), name)
