"""Samples from heartbeats and noise, made block by block as they are read."""

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._simulation.course import Floats
from beatlaw_features._simulation.heartbeats import (
    J_POINT_S,
    P_LEAD_S,
    P_SHAPES,
    QRS_LEAD_S,
    SHAPES,
    TABLE_HZ,
    Heartbeats,
)

_BLOCK = 1 << 14
_MAINS_HZ = 50.0
_SLOW_STEP_S = 0.02
_WANDER_WAVES = 10
_MUSCLE_BURSTS_PER_HOUR = 8.0
_MOVEMENTS_PER_HOUR = 3.0


class Noise:
    """Baseline wander, muscle noise with bursts, electrode movements and mains, per channel."""

    def __init__(
        self, n_channels: int, duration_s: float, fs_hz: float, rng: np.random.Generator
    ) -> None:
        self._fs_hz = fs_hz
        self._seed = int(rng.integers(1 << 62))
        shape = (n_channels, _WANDER_WAVES, 1)
        self._wander_hz = np.geomspace(0.004, 0.3, _WANDER_WAVES)[:, None] * rng.uniform(
            0.8, 1.2, shape
        )
        self._wander_uv = 14 * (self._wander_hz / 0.3) ** -0.3
        self._wander_phase = rng.uniform(0, 2 * np.pi, shape)
        self._mains_uv = rng.uniform(1, 5, (n_channels, 1)).astype(np.float32)

        def events(
            per_hour: float, width_s: float, size_uv: float
        ) -> tuple[Floats, Floats, Floats]:
            n = rng.poisson(per_hour * duration_s / 3600)
            return (
                rng.uniform(0, duration_s, n),
                width_s * rng.uniform(0.5, 2, n),
                size_uv * rng.random((n, n_channels, 1)) ** 2,
            )

        self._bursts = events(_MUSCLE_BURSTS_PER_HOUR, 3.0, 60)
        self._movements = events(_MOVEMENTS_PER_HOUR, 1.0, 700)

    def block_uv(self, block: int, time_s: Floats) -> NDArray[np.float32]:
        slow_s = np.arange(time_s[0], time_s[-1] + 2 * _SLOW_STEP_S, _SLOW_STEP_S)
        turns = self._wander_hz * slow_s[0] % 1 + self._wander_hz * (slow_s - slow_s[0])
        phase = (2 * np.pi * turns + self._wander_phase).astype(np.float32)
        wander_uv = (self._wander_uv * np.sin(phase)).sum(axis=1)
        muscle_uv = np.full(wander_uv.shape, 7.0)
        for (centres_s, widths_s, sizes_uv), target_uv, swings in (
            (self._bursts, muscle_uv, 0),
            (self._movements, wander_uv, 4),
        ):
            near = (centres_s + 5 * widths_s > slow_s[0]) & (centres_s - 5 * widths_s < slow_s[-1])
            for event in np.flatnonzero(near):
                away = (slow_s - centres_s[event]) / widths_s[event]
                target_uv += sizes_uv[event] * np.exp(-(away**2)) * np.cos(swings * away)

        rng = np.random.default_rng([self._seed, block])
        white = rng.standard_normal((len(wander_uv), len(time_s) + 1), dtype=np.float32)
        noise_uv = (white[:, 1:] + white[:, :-1]) * np.float32(0.5**0.5)
        for channel, row_uv in enumerate(noise_uv):
            row_uv *= np.interp(time_s, slow_s, muscle_uv[channel])
            row_uv += np.interp(time_s, slow_s, wander_uv[channel])
        if self._fs_hz > 2 * _MAINS_HZ:
            cycle = _MAINS_HZ * time_s
            noise_uv += self._mains_uv * np.sin(
                (2 * np.pi * (cycle - np.floor(cycle))).astype(np.float32)
            )
        return noise_uv


class Waveform:
    """Every block has its own seed, so the samples do not depend on how they are read."""

    def __init__(
        self, beats: Heartbeats, noise: Noise, noise_mix: Floats, fs_hz: float, n_samples: int
    ) -> None:
        self._beats, self._noise, self._fs_hz, self._n_samples = beats, noise, fs_hz, n_samples
        self._noise_mix = noise_mix.astype(np.float32)
        self._latest = (-1, np.empty((0, 0), dtype=np.float32))

    def read_uv(self, start: int, stop: int) -> NDArray[np.float32]:
        start, stop = max(start, 0), min(stop, self._n_samples)
        samples_uv = np.empty((len(self._noise_mix), max(stop - start, 0)), dtype=np.float32)
        for block in range(start // _BLOCK, -(-stop // _BLOCK)) if stop > start else ():
            first = block * _BLOCK
            low, high = max(start, first), min(stop, first + _BLOCK)
            samples_uv[:, low - start : high - start] = self._block_uv(block)[
                :, low - first : high - first
            ]
        return samples_uv

    def _block_uv(self, block: int) -> NDArray[np.float32]:
        latest, samples_uv = self._latest
        if latest != block:
            time_s = (
                np.arange(block * _BLOCK, min((block + 1) * _BLOCK, self._n_samples)) / self._fs_hz
            )
            samples_uv = self._ventricles_uv(time_s) + self._atria_uv(time_s)
            if self._noise_mix.any():
                samples_uv += self._noise_mix @ self._noise.block_uv(block, time_s)
            self._latest = block, samples_uv
        return samples_uv

    def _owners(self, time_s: Floats, lead_s: float) -> tuple[slice, NDArray[np.intp], Floats]:
        """The beats that own these samples, how many each owns, and the times within the beats."""
        first, last = self._beats.time_s.searchsorted(time_s[[0, -1]] + lead_s, side="right")
        beats = slice(first - 1, last)
        edges = time_s.searchsorted(self._beats.time_s[first:last] - lead_s)
        counts = np.diff(edges, prepend=0, append=len(time_s))
        return beats, counts, time_s - self._beats.time_s[beats].repeat(counts)

    def _ventricles_uv(self, time_s: Floats) -> NDArray[np.float32]:
        beats, counts, since_s = self._owners(time_s, QRS_LEAD_S)
        form = self._beats.form[beats]
        after_j_s = np.maximum(since_s - J_POINT_S[form].repeat(counts), 0)
        since_s += after_j_s * (1 / self._beats.stretch[beats] - 1).repeat(counts)
        length = SHAPES.shape[2]
        cell = ((since_s + QRS_LEAD_S) * TABLE_HZ + 0.5).astype(np.intp).clip(0, length - 1)
        shapes = SHAPES.reshape(len(SHAPES), -1).take(cell + (form * length).repeat(counts), axis=1)
        return _sum_waves(shapes, self._beats.amplitudes_uv[:, :, beats], counts)

    def _atria_uv(self, time_s: Floats) -> NDArray[np.float32]:
        beats, counts, since_s = self._owners(time_s, P_LEAD_S)
        cell = ((since_s + P_LEAD_S) * TABLE_HZ + 0.5).astype(np.intp)
        shapes = P_SHAPES.take(cell, axis=1, mode="clip")
        return _sum_waves(shapes, self._beats.p_amplitudes_uv[:, :, beats], counts)


def _sum_waves(
    shapes: NDArray[np.float32], amplitudes_uv: NDArray[np.float32], counts: NDArray[np.intp]
) -> NDArray[np.float32]:
    return np.asarray(np.einsum("wn,wln->ln", shapes, amplitudes_uv.repeat(counts, axis=2)))
