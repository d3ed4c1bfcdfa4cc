"""The paper's genetic search for the inputs with which a linear regression errs least.

Each generation keeps its 10 best genomes, crosses each of its 35 best with the one among them that
differs most, and mutates a fifth of the 70 children at 1.5% a gene. Departure: a run also ends
after 15 generations without a better genome.
"""

import numpy as np
from numpy.typing import NDArray

_ELITE, _PARENTS = 10, 35
_MUTATED_SHARE, _MUTATION_RATE = 0.2, 0.015
_MOST_GENERATIONS, _PATIENCE, _GOOD_ENOUGH_RMSE = 100, 15, 0.05
_VALIDATION_SHARE, _DRAWS = 0.3, 7


def select_inputs(
    inputs: NDArray[np.float64],
    is_positive: NDArray[np.bool_],
    groups: NDArray[np.generic],
    random: np.random.Generator,
    *,
    runs: int,
) -> NDArray[np.bool_]:
    """Give the best genome of `runs` searches. No group is split between fit and validation."""
    fitness = _Fitness(inputs, is_positive, groups, random)
    winners = np.array([_evolve(fitness, inputs.shape[1], random) for _ in range(runs)])
    return np.asarray(winners[np.argmin(fitness.errors(winners))])


class _Fitness:
    """The median validation RMSE over a few splits, from sums of products made once."""

    def __init__(
        self,
        inputs: NDArray[np.float64],
        is_positive: NDArray[np.bool_],
        groups: NDArray[np.generic],
        random: np.random.Generator,
    ) -> None:
        spread = inputs.std(axis=0)
        standard = (inputs - inputs.mean(axis=0)) / np.where(spread > 0, spread, 1)
        table = np.column_stack([standard, np.ones(len(inputs)), is_positive])
        index = np.unique(groups, return_inverse=True)[1]
        n_groups = index.max() + 1
        splits = [
            random.permutation(n_groups)[index] < _VALIDATION_SHARE * n_groups
            for _ in range(_DRAWS)
        ]
        self._fitted = np.array([table[~held].T @ table[~held] for held in splits])
        self._held = np.array([table[held].T @ table[held] / held.sum() for held in splits])
        self._known: dict[bytes, float] = {}

    def errors(self, genomes: NDArray[np.bool_]) -> NDArray[np.float64]:
        for genome in genomes:
            if genome.tobytes() not in self._known:
                self._known[genome.tobytes()] = self._error(genome) if genome.any() else np.inf
        return np.array([self._known[genome.tobytes()] for genome in genomes])

    def _error(self, genome: NDArray[np.bool_]) -> float:
        used = np.flatnonzero(np.append(genome, True))
        products = self._fitted[:, used]
        # The ridge matters: a "change" input is exactly the difference of two others.
        normal = products[:, :, used] + 1e-3 * np.eye(len(used))
        weights = np.zeros(self._held.shape[:2])
        weights[:, used] = np.linalg.solve(normal, products[:, :, -1:])[..., 0]
        weights[:, -1] = -1
        squares = np.sort((weights[:, None] @ self._held @ weights[:, :, None]).ravel())
        return float(max(squares[_DRAWS // 2], 0) ** 0.5)


def _evolve(fitness: _Fitness, n_genes: int, random: np.random.Generator) -> NDArray[np.bool_]:
    population = random.random((_ELITE + 2 * _PARENTS, n_genes)) < 0.5
    history: list[float] = []
    while True:
        errors = fitness.errors(population)
        population = population[np.argsort(errors, kind="stable")]
        history.append(errors.min())
        is_stuck = history.count(history[-1]) > _PATIENCE
        if is_stuck or history[-1] < _GOOD_ENOUGH_RMSE or len(history) == _MOST_GENERATIONS:
            return np.asarray(population[0])
        parents = population[:_PARENTS]
        mates = parents[(parents[:, np.newaxis] != parents).sum(axis=2).argmax(axis=1)]
        swap = random.random(parents.shape) < 0.5
        children = np.vstack([np.where(swap, mates, parents), np.where(swap, parents, mates)])
        is_mutated = random.random((len(children), 1)) < _MUTATED_SHARE
        children ^= is_mutated & (random.random(children.shape) < _MUTATION_RATE)
        population = np.vstack([population[:_ELITE], children])
