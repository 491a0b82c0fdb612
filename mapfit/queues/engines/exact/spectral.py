"""Q, the generator of the phase while the work of a marked MAP's server falls.

It solves Q = D0 + Σ_k D_k E[exp(Q X_k)] (Takine and Hasegawa, "The workload in the MAP/G/1 queue
with state-dependent services"). In Q's eigenvectors, each expectation is a transform of X_k, and
Newton's step falls apart into one linear system for each eigenvalue.
"""

from dataclasses import dataclass

import numpy as np

from mapfit.base.arrays import Floats
from mapfit.queues.engines.exact.inversion import Complex
from mapfit.queues.engines.exact.transforms import Transforms
from mapfit.queues.engines.interface import TooLargeError

PRECISION = 1e-10  # of the last step, relative to each phase's rate
_MAX_STEPS = 80
_NOISE = 1e-5  # a smaller step that fails to shrink is rounding
_WORST_CONDITION = 1e9  # of the eigenvectors
_SAME = 1e-7  # closer eigenvalues count as one


def eigen(rates: Complex) -> tuple[Complex, Complex]:
    """The eigenvalues and eigenvectors of one or several generators.

    They are taken from (I − rates)⁻¹, lest the fastest rate's rounding swamp the slowest.
    """
    values, vectors = np.linalg.eig(np.linalg.inv(np.eye(rates.shape[-1]) - rates))
    roots = 1 - 1 / values.astype(complex)
    return np.minimum(roots.real, 0.0) + 1j * roots.imag, vectors.astype(complex)


@dataclass(frozen=True, eq=False)
class Falling:
    """The equation near one Q.

    Attributes:
        V, inverse: the eigenvectors of Q, and their inverse.
        values: E[exp(λ X_k)] − 1, by mark and eigenvalue.
        systems: a change E of the right side changes Q by V Z V⁻¹, where column l of Z solves
            `systems[l]` z = E V[:, l].
        Q: the next step's.
    """

    V: Complex
    inverse: Complex
    values: Complex
    systems: Complex
    Q: Floats

    @classmethod
    def step(cls, D0: Floats, D: Floats, laws: Transforms, Q: Floats) -> "Falling":
        (roots, V), each = eigen(Q), np.arange(len(Q))
        values, slopes = laws(roots)
        applied = (D @ V.view(float)).view(complex)
        crossed = np.tensordot(values, applied, (0, 0))  # Σ_k values[k, l] D_k V
        own, apart = crossed[each, :, each].T, roots - roots[:, None]
        same = np.abs(apart) <= _SAME * np.abs(roots)
        systems = V - (own - crossed) / np.where(same, 1.0, apart)[:, None, :]
        rows, columns = np.nonzero(same)
        systems[rows, :, columns] = (V - np.einsum("ki,kji->ji", slopes, applied)).T[columns]
        residual = (D0 + D.sum(axis=0) - Q) @ V + own
        Z, inverse = np.linalg.solve(systems, residual.T[:, :, None])[:, :, 0].T, np.linalg.inv(V)
        return cls(V, inverse, values, systems, Q + (V @ Z @ inverse).real)

    def gradients(self, left: Floats, rights: Floats) -> Floats:
        """Of `left` Q `right` in each D_k, for each of the `rights`."""
        adjoint = np.linalg.solve(self.systems.mT, left @ self.V)
        weights = (rights @ self.inverse.T)[:, None, None, :] * (self.values[:, None, :] + 1)
        return ((adjoint.T * weights) @ self.V.T).real


def falling(
    D0: Floats,
    D: Floats,
    laws: Transforms,
    guess: Floats | None = None,
    precision: float = PRECISION,
) -> Falling:
    """Newton's method rises to Q from below. A `guess` from a nearby queue spares most steps."""
    total = -np.diag(D0)
    below = D0 + np.einsum("kij,kj->ij", D, 1 + laws(-total)[0])  # no move during any service
    for Q in (below,) if guess is None else (guess, below):
        previous = np.inf
        for _ in range(_MAX_STEPS if Q is below else _MAX_STEPS // 10):
            found = Falling.step(D0, D, laws, Q)
            change, Q = (np.abs(found.Q - Q) / total[:, None]).max(), found.Q
            if change < precision or previous < min(change, _NOISE):
                moves = (Q - np.diag(np.diag(Q))) / total[:, None]
                stochastic = np.abs(Q.sum(axis=1) / total).max() < _NOISE and moves.min() > -_NOISE
                if stochastic and np.abs(found.inverse).max() < _WORST_CONDITION:
                    return found
                break
            previous = change
    raise TooLargeError("the solver for marked MAPs did not converge")
