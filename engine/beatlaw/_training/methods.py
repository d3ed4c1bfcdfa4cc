"""The methods that `beatlaw train` knows."""

import importlib
from typing import NamedTuple

from beatlaw._models.store import StoredModel
from beatlaw._training.job import TrainingJob
from beatlaw.errors import BeatlawError, InputError, UsageError


class Method(NamedTuple):
    """`function` is "module:name" below this package; it takes a job and gives a stored model."""

    function: str
    summary: str
    has_epochs: bool = False


METHODS = {
    "beat-forest": Method(
        "beats.train:train_relative", "beat classes, from the MIT-BIH Arrhythmia Database"
    ),
    "beat-forest-paper": Method(
        "beats.train:train_paper", "the same with the paper's features and the segment label"
    ),
    "beat-forest-overlap": Method(
        "beats.train:train_paper_overlapping", "the paper's, with half-overlapping segments"
    ),
    "segment-resnet": Method(
        "segments.train:train_resnet", "rhythm of a segment, from Challenge 2017 or 2020", True
    ),
    "segment-cnn": Method("segments.train:train_cnn", "the same with the 7-unit network", True),
    "cause-rvm": Method(
        "cause.train:train", "cause of an ST episode, from the Long-Term ST Database"
    ),
    "heart-cell": Method(
        "heart_cell.train:train", "ischaemic beats, from the European ST-T Database"
    ),
}


def train_model(method: str, job: TrainingJob) -> StoredModel:
    if method not in METHODS:
        raise UsageError(f"METHOD must be one of {', '.join(METHODS)}; got {method!r}.")
    if job.epochs is not None and not METHODS[method].has_epochs:
        raise UsageError(f"{method} is not a network, so it takes no --epochs.")
    if not job.data.is_dir():
        raise InputError(f"{job.data} is not a folder. Give the folder that holds the database.")
    module, name = METHODS[method].function.split(":")
    try:
        train = getattr(importlib.import_module(f"beatlaw._training.{module}"), name)
        model: StoredModel = train(job)
    except ModuleNotFoundError as error:
        if error.name not in ("fastrvm", "onnx", "torch"):
            raise
        raise BeatlawError(
            f'Training {method} needs {error.name}: pip install "beatlaw[train]".'
        ) from error
    return model
