"""Rows of probabilities whose weighted mean is given, as a function of free numbers."""

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.base.errors import FitError

_STEEPEST = 30.0  # the largest ratio within a row, as a logarithm
_MAX_STEPS, _MAX_CHANGE, _ROUNDING = 200, 2.0, 1e-13


class Balanced:
    """Sinkhorn's scaling: table[r, k] ∝ exp(logs[r, k] + c[k]), with weights @ table = mean.

    Newton's method finds c, since scaling rows and columns in turn crawls for uneven tables.
    """

    def __init__(self, logs: Floats, weights: Floats, mean: Floats) -> None:
        logs = np.maximum(logs - logs.max(axis=1, keepdims=True), -_STEEPEST)
        self.weights, self.mean, self.table = weights, mean, np.exp(logs) * mean
        for _ in range(_MAX_STEPS):
            self.table /= self.table.sum(axis=1, keepdims=True)
            reached = weights @ self.table
            if np.abs(reached / mean - 1).max() < _ROUNDING:
                self.logs = np.log(self.table / mean)
                return
            step = np.log(mean / reached)
            if np.abs(step).max() < _MAX_CHANGE / 2:
                step = self._solved(mean - reached)
            self.table *= np.exp(step / max(np.abs(step).max() / _MAX_CHANGE, 1.0))
        raise FitError("the shares could not be balanced")

    def _solved(self, change: Floats) -> Floats:
        """The change of c that changes the mean by so much, for each row of `change`.

        It is found in the space of the table's rows, which may be far fewer than its columns.
        """
        reached = self.weights @ self.table
        scaled = self.table / reached
        system = np.eye(len(scaled)) - scaled @ self.table.T * self.weights + self.weights
        by_row = np.linalg.solve(system, scaled @ change.T).T
        return change / reached + (by_row * self.weights) @ scaled

    def gradients(self, by_table: Floats) -> tuple[Floats, Floats, Floats]:
        """Turn a stack of gradients in the table into those in the logs, weights and mean."""

        def by_logs(slopes: Floats) -> Floats:
            return self.table * (slopes - (slopes * self.table).sum(axis=2, keepdims=True))

        prices = self._solved(by_logs(by_table).sum(axis=1))
        by_own = by_logs(by_table - self.weights[:, None] * prices[:, None])
        return by_own, -prices @ self.table.T, prices
