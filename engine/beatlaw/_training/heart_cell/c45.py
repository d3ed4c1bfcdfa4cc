"""Quinlan's C4.5 for numeric columns, with the choices of Weka's J48 where the two differ.

Splits go by gain ratio, among those of at least average gain, after the correction for the number
of thresholds tried. Pruning is error-based, with subtree raising. Missing values are not handled.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from beatlaw._models.trees import LEAF, TreeArrays

_TIE = 1e-6
_LEAST_STEP = 1e-5
_PRUNING_MARGIN_ERRORS = 0.1


@dataclass
class _Node:
    column: int = LEAF
    threshold: float = 0.0
    children: tuple["_Node", ...] = ()


def fit_c45(
    inputs: NDArray[np.floating],
    classes: NDArray[np.integer],
    *,
    weights: NDArray[np.floating] | None = None,
    confidence: float = 0.25,
    least_in_leaf: float = 2,
) -> TreeArrays:
    """Grow and prune a tree. `classes` count from 0; lower `confidence` prunes harder."""
    mass = np.zeros((len(classes), int(classes.max()) + 1))
    mass[np.arange(len(classes)), classes] = 1 if weights is None else weights
    builder = _Builder(inputs.astype(np.float32), mass, confidence, least_in_leaf)
    rows = np.arange(len(classes))
    root = builder.grow(np.argsort(builder.columns, axis=1, kind="stable"))
    builder.collapse(root, rows)
    return builder.flatten(builder.prune(root, rows), rows)


def _information(mass: NDArray[np.float64]) -> NDArray[np.float64]:
    """Entropy in bits times total weight, for classes along the first axis."""
    total = np.maximum(mass.sum(axis=0), 1e-300)
    mass = np.maximum(mass, 1e-300)
    return np.asarray(total * np.log2(total) - (mass * np.log2(mass)).sum(axis=0))


class _Builder:
    def __init__(
        self,
        inputs: NDArray[np.float32],
        mass: NDArray[np.float64],
        confidence: float,
        least: float,
    ) -> None:
        self.columns = np.ascontiguousarray(inputs.T)
        self.mass = mass
        self.confidence = confidence
        self.deviate = NormalDist().inv_cdf(1 - confidence)
        self.least = least

    def grow(self, order: NDArray[np.intp]) -> _Node:
        """`order` holds the node's rows sorted by each column."""
        root = _Node()
        waiting = [(root, order)]
        while waiting:
            node, order = waiting.pop()
            if split := self._best_split(order):
                node.column, node.threshold = split
                node.children = (_Node(), _Node())
                goes_left = self.columns[node.column][order] <= node.threshold
                for child, side in zip(node.children, (goes_left, ~goes_left), strict=True):
                    waiting.append((child, order[side].reshape(len(order), -1)))
        return root

    def _best_split(self, order: NDArray[np.intp]) -> tuple[int, float] | None:
        by_class = self.mass[order[0]].sum(axis=0)
        total = by_class.sum()
        if total < 2 * self.least - _TIE or total - by_class.max() < _TIE:
            return None
        least = max(self.least, min(0.1 * total / len(by_class), 25)) - _TIE
        values = np.take_along_axis(self.columns, order, axis=1).astype(np.float64)
        left = np.cumsum(self.mass.T[:, order[:, :-1]], axis=2)
        left_total = left.sum(axis=0)
        allowed = (np.diff(values) > _LEAST_STEP) & (left_total >= least)
        allowed &= total - left_total >= least
        after = _information(left) + _information(by_class[:, None, None] - left)
        gains = np.where(allowed, (_information(by_class) - after) / total, -np.inf)
        place = np.argmax(gains >= gains.max(axis=1, keepdims=True) - _TIE, axis=1)
        each = np.arange(len(order))
        gain = gains[each, place] - np.log2(np.maximum(allowed.sum(axis=1), 1)) / total
        useful = np.flatnonzero(gain > _TIE)
        if not len(useful):
            return None
        useful = useful[gain[useful] >= gain[useful].mean() - 1e-3]
        sides = left_total[useful, place[useful]]
        ratio = gain[useful] * total / _information(np.array([sides, total - sides]))
        column = int(useful[np.argmax(ratio >= ratio.max() - _TIE)])
        low, high = values[column, place[column] : place[column] + 2]
        # The threshold is a value that occurs in the data: the last one up to the midpoint.
        seen = self.columns[column].astype(np.float64)
        midpoint = (low + high) / 2 + min(_TIE * max(1, abs(low)), (high - low) / 100)
        return column, float(seen[seen <= midpoint].max())

    def _branches(
        self, node: _Node, rows: NDArray[np.intp]
    ) -> list[tuple[_Node, NDArray[np.intp]]]:
        if not node.children:
            return []
        goes_left = self.columns[node.column, rows] <= node.threshold
        return list(zip(node.children, (rows[goes_left], rows[~goes_left]), strict=True))

    def collapse(self, node: _Node, rows: NDArray[np.intp]) -> float:
        """Drop the splits that mend no training error, and give the errors left."""
        by_class = self.mass[rows].sum(axis=0)
        as_leaf = float(by_class.sum() - by_class.max())
        as_tree = sum(self.collapse(*branch) for branch in self._branches(node, rows))
        if node.children and as_tree < as_leaf - 1e-3:
            return as_tree
        node.column, node.children = LEAF, ()
        return as_leaf

    def prune(self, node: _Node, rows: NDArray[np.intp]) -> _Node:
        branches = self._branches(node, rows)
        if not branches:
            return node
        node.children = tuple(self.prune(*branch) for branch in branches)
        largest = node.children[int(np.argmax([self.mass[part].sum() for _, part in branches]))]
        as_leaf, as_tree, as_largest = (
            self._expected_errors(option, rows) for option in (_Node(), node, largest)
        )
        if as_leaf <= min(as_tree, as_largest) + _PRUNING_MARGIN_ERRORS + _TIE:
            return _Node()
        if as_largest <= as_tree + _PRUNING_MARGIN_ERRORS + _TIE:
            return self.prune(largest, rows)
        return node

    def _expected_errors(self, node: _Node, rows: NDArray[np.intp]) -> float:
        if node.children:
            return sum(self._expected_errors(*branch) for branch in self._branches(node, rows))
        by_class = self.mass[rows].sum(axis=0)
        total = float(by_class.sum())
        return self._upper_errors(total, total - float(by_class.max())) if total else 0.0

    def _upper_errors(self, total: float, errors: float) -> float:
        """The upper confidence limit of the errors among `total` cases."""
        if errors < 1:
            of_none = total * (1 - math.pow(self.confidence, 1 / total))
            return of_none + errors * (self._upper_errors(total, 1) - of_none)
        if errors + 0.5 >= total:
            return max(total, errors)
        rate, z = (errors + 0.5) / total, self.deviate
        spread = z * math.sqrt(rate * (1 - rate) / total + (z / total / 2) ** 2)
        return total * (rate + z * z / total / 2 + spread) / (1 + z * z / total)

    def flatten(self, root: _Node, rows: NDArray[np.intp]) -> TreeArrays:
        nodes: list[_Node] = []
        skips: list[int] = []
        values: list[NDArray[np.float64]] = []

        def visit(node: _Node, rows: NDArray[np.intp], inherited: NDArray[np.float64]) -> None:
            place = len(nodes)
            by_class = self.mass[rows].sum(axis=0) if len(rows) else inherited
            nodes.append(node)
            skips.append(0)
            values.append(by_class / by_class.sum())
            for child, part in self._branches(node, rows):
                skips[place] = len(nodes) - place
                visit(child, part, by_class)

        visit(root, rows, self.mass.sum(axis=0))
        return TreeArrays(
            np.zeros(1, np.int32),
            np.array([node.column for node in nodes], np.int32),
            np.array([node.threshold for node in nodes], np.float32),
            np.array(skips, np.int32),
            np.array(values, np.float32),
        )
