"""`beatlaw train segment-resnet` and `segment-cnn`."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from beatlaw._models.card import Card
from beatlaw._models.segment_input import SegmentInput
from beatlaw._models.store import StoredModel
from beatlaw._training.job import TrainingJob
from beatlaw._training.segments.challenges import Challenge, read_challenge, split
from beatlaw._training.segments.fitting import fit, to_onnx
from beatlaw._training.segments.networks import PlainCnn, ResNet
from beatlaw.errors import InputError

_FEWEST_RECORDINGS = 10
_CREDIT = {
    2017: "Clifford et al. 2017, AF classification from a short single lead ECG recording; "
    "recordings donated by AliveCor. PhysioNet: Goldberger et al. 2000.",
    2020: "PhysioNet/CinC Challenge 2020; CPSC 2018: Liu et al. 2018. "
    "PhysioNet: Goldberger et al. 2000.",
}
_COMMON_LIMITS = (
    "It reads one lead and gives one answer for a whole segment.",
    "The split is by recording, because the challenges do not name their subjects.",
    "Departure: training draws a random stretch, speed, gain and polarity, and reverses noisy "
    "recordings half of the time, in place of a fixed set of extra segments.",
    "Departure: AdamW with a falling learning rate; with one label a recording, rare classes "
    "weigh more.",
)


class _Design(NamedTuple):
    summary: str
    build: Callable[[int], nn.Module]
    reads: SegmentInput
    epochs: int
    learning_rate: float
    departures: tuple[str, ...]


def train_resnet(job: TrainingJob) -> StoredModel:
    reads = SegmentInput(fs_hz=100.0, segment_s=30.0, baseline="high_pass", scale="z_score")
    departures = (
        "Departure: narrowed to train on one core, with 16 to 48 filters of 7 samples.",
        "Departure: it reads 30 s at 100 Hz, high-passed at 0.5 Hz, not the 300 Hz recording.",
        "Departure: dropout only before the last layer, which reads mean and maximum over time.",
    )
    return _train(job, _Design("A ResNet of 16 blocks", ResNet, reads, 25, 3e-3, departures))


def train_cnn(job: TrainingJob) -> StoredModel:
    reads = SegmentInput(fs_hz=360.0, segment_s=60.0, baseline="medians", scale="z_score")
    departures = (
        "The paper's text gives no sizes for the dense layers; the hidden ones have 64 and 32.",
    )

    def build(n_classes: int) -> nn.Module:
        return PlainCnn(n_classes, reads.n_samples)

    return _train(job, _Design("A CNN of 7 units", build, reads, 35, 1e-3, departures))


def _train(job: TrainingJob, design: _Design) -> StoredModel:
    reads, epochs = design.reads, job.epochs or design.epochs
    challenge = read_challenge(job.data, reads, job.progress)
    if len(challenge.truth) < _FEWEST_RECORDINGS:
        raise InputError(
            f"{job.data} holds {len(challenge.truth)} different labelled recordings; training "
            f"needs at least {_FEWEST_RECORDINGS}."
        )
    training, validation, held_out = split(challenge.truth, job.seed)
    torch.manual_seed(job.seed)
    network = design.build(len(challenge.classes))
    fit(
        network,
        challenge,
        training,
        reads,
        epochs=epochs,
        learning_rate=design.learning_rate,
        seed=job.seed,
        cache=job.cache,
        progress=job.progress,
    )
    weights = to_onnx(network, challenge.several_labels, reads.n_samples)
    card = Card(
        kind="onnx",
        level="segment",
        classes=challenge.classes,
        summary=f"{design.summary} that labels {reads.segment_s:g} s of one lead.",
        data=f"PhysioNet/CinC Challenge {challenge.year}, {len(challenge.truth)} recordings.",
        credit=_CREDIT[challenge.year],
        split=f"At random within each class: {len(training)} to train for {epochs} passes, "
        f"{len(validation)} to validate, {len(held_out)} held out.",
        limits=(*_COMMON_LIMITS, *design.departures),
        seed=job.seed,
        settings={**dataclasses.asdict(reads), "step_s": reads.segment_s},
    )
    job.progress("Scoring", 1.0)
    model = StoredModel(card, weights)
    performance = {
        "validation F1": _f1(model, challenge, validation, reads),
        "held-out F1": _f1(model, challenge, held_out, reads),
    }
    return StoredModel(dataclasses.replace(card, performance=performance), weights)


def _f1(
    model: StoredModel, challenge: Challenge, rows: NDArray[np.intp], reads: SegmentInput
) -> dict[str, Any]:
    """Score the exported graph. A long recording gets the mean over segments that cover it."""
    given = np.zeros_like(challenge.truth[rows])
    for index, row in enumerate(rows):
        signal_uv = challenge.signals_uv[row]
        spare = max(0, len(signal_uv) - reads.n_samples)
        starts = np.linspace(0, spare, 1 + -(-spare // reads.n_samples), dtype=int)
        segments = np.stack([reads.segment(signal_uv[start:]) for start in starts])
        given[index, model.classifier.probabilities(segments).mean(axis=0).argmax()] = True
    truth = challenge.truth[rows]
    hits, claims = (truth & given).sum(axis=0), truth.sum(axis=0) + given.sum(axis=0)
    scores = {
        name: float(2 * hit / claimed) if claimed else None
        for name, hit, claimed in zip(challenge.classes, hits, claims, strict=True)
    }
    scores["macro"] = float(np.mean([score for score in scores.values() if score is not None]))
    return {name: score and round(score, 3) for name, score in scores.items()}
