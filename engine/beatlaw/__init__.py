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
    from beatlaw._cohort.cohort import run_cohort as run_cohort
    from beatlaw._explain.explanation import Explanation as Explanation
    from beatlaw._live.event import Event as Event
    from beatlaw._live.watch import Watch as Watch
    from beatlaw._models.loading import load_model as load_model
    from beatlaw._models.protocol import Model as Model
    from beatlaw._models.protocol import ModelInput as ModelInput
    from beatlaw._models.protocol import ModelOutput as ModelOutput
    from beatlaw._models.protocol import Signature as Signature
    from beatlaw._models.sklearn_adapter import sklearn_model as sklearn_model
    from beatlaw._results.result import Result as Result
    from beatlaw._results.store import load as load
    from beatlaw._ruleset import Ruleset as Ruleset
    from beatlaw._ruleset import load_rules as load_rules
    from beatlaw._ruleset import parse_rules as parse_rules
    from beatlaw._scoring.score import Score as Score
    from beatlaw._scoring.score import score as score
    from beatlaw._simulation_files import Dynamics as Dynamics
    from beatlaw._simulation_files import PlantedEpisode as PlantedEpisode
    from beatlaw._simulation_files import PlantedShift as PlantedShift
    from beatlaw._simulation_files import Simulation as Simulation
    from beatlaw._simulation_files import simulate as simulate
    from beatlaw._simulation_files import write_simulation as write_simulation
    from beatlaw._study.study import Study as Study
    from beatlaw._study.study import study as study
    from beatlaw.errors import BeatlawError as BeatlawError

# Each name's module is imported on first use, so that `beatlaw check` never waits for numpy.
_HOMES = {
    "BeatlawError": "errors",
    "Dynamics": "_simulation_files",
    "Event": "_live.event",
    "Explanation": "_explain.explanation",
    "Model": "_models.protocol",
    "ModelInput": "_models.protocol",
    "ModelOutput": "_models.protocol",
    "PlantedEpisode": "_simulation_files",
    "PlantedShift": "_simulation_files",
    "Result": "_results.result",
    "Ruleset": "_ruleset",
    "Score": "_scoring.score",
    "Signature": "_models.protocol",
    "Simulation": "_simulation_files",
    "Study": "_study.study",
    "Watch": "_live.watch",
    "compare": "_authoring.comparing",
    "load": "_results.store",
    "load_model": "_models.loading",
    "load_rules": "_ruleset",
    "parse_rules": "_ruleset",
    "run": "_analysis",
    "run_cohort": "_cohort.cohort",
    "score": "_scoring.score",
    "simulate": "_simulation_files",
    "sklearn_model": "_models.sklearn_adapter",
    "study": "_study.study",
    "sweep": "_authoring.sweeping",
    "write_simulation": "_simulation_files",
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
