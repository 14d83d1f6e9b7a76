"""Solving I + s·A for many small matrices A and a few scales s.

A is turned into a tridiagonal T = Qᵀ·A·Q once, and each scale is then cheap. An eigendecomposition
would do too, at four times the cost. The last axis is the matrix, so NumPy works on all at once.
"""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats, ratio

_FEW = 24  # for fewer matrices, NumPy's calls cost more than LAPACK's eigenvectors
_NOTHING = 1e-200


class ScaledSystems:
    """`matrices` are units × p × p and positive semidefinite, and `scales` are scales × units."""

    def __init__(self, matrices: Floats, scales: Floats) -> None:
        self._axes, diagonal, beside = _tridiagonal(matrices)
        # I + s·T = L·D·Lᵀ, with the pivots in D and the links under L's diagonal.
        self._pivots, self._links = 1 + scales * diagonal[:, None], scales * beside[:, None]
        for row, link in enumerate(self._links):
            pivot = self._pivots[row] = np.maximum(self._pivots[row], 1.0)
            self._pivots[row + 1] -= link * link / pivot
            link /= pivot
        np.maximum(self._pivots, 1.0, out=self._pivots)  # only rounding can take one below

    def log_determinants(self) -> Floats:
        """Scales × units."""
        return np.asarray(np.log(self._pivots).sum(axis=0))

    def solve(self, vectors: Floats) -> Floats:
        """(I + s·A)⁻¹ times each unit's vector: units × scales × p."""
        found = np.empty(self._pivots.shape)
        found[:] = (vectors[:, None] @ self._axes).T
        for row, link in enumerate(self._links):
            found[row + 1] -= link * found[row]
        found /= self._pivots
        for row in reversed(range(len(self._links))):
            found[row] -= self._links[row] * found[row + 1]
        return np.asarray(found.T.copy() @ self._axes.transpose(0, 2, 1))

    def mixed_inverse(self, weights: Floats) -> Floats:
        """Σ weight·(I + s·A)⁻¹ over the scales: units × p × p."""
        size = len(self._pivots)
        mixed, entries = np.empty((size, size, weights.shape[1])), weights / self._pivots
        # From the last row up, `entries[row:]` becomes that row of each weighted inverse.
        for row in reversed(range(size)):
            if row + 1 < size:
                entries[row + 1 :] *= -self._links[row]
                entries[row] -= self._links[row] * entries[row + 1]
            mixed[row, row:] = mixed[row:, row] = entries[row:].sum(axis=1)
        return np.asarray(self._axes @ mixed.T.copy() @ self._axes.transpose(0, 2, 1))


def _tridiagonal(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """Q as units × p × p, then T's diagonal and the one beside it, by Householder reflections."""
    units, size, _ = matrices.shape
    if units < _FEW:
        values, axes = np.linalg.eigh(matrices)
        return axes, values.T, np.zeros((size - 1, units))
    rest, mirrors = matrices.T.copy(), []
    diagonal, beside = np.empty((size, units)), np.empty((size - 1, units))
    for row in range(size - 1):
        diagonal[row], mirror, rest = rest[0, 0], rest[0, 1:].copy(), rest[1:, 1:]
        beside[row] = -np.copysign(np.sqrt(np.einsum("iu,iu->u", mirror, mirror)), mirror[0])
        mirror[0] -= beside[row]
        half_square = -beside[row] * mirror[0]
        mirror *= np.sqrt(ratio(1.0, half_square * (half_square > _NOTHING)))
        image = np.einsum("iju,ju->iu", rest, mirror)
        image -= mirror * (np.einsum("iu,iu->u", mirror, image) / 2)
        change = mirror[:, None] * image
        rest -= change
        rest -= change.swapaxes(0, 1)
        mirrors.append(mirror)
    diagonal[-1] = rest[0, 0]
    axes = np.repeat(np.eye(size)[..., None], units, axis=2)
    for mirror in reversed(mirrors):
        corner = axes[-len(mirror) :, -len(mirror) :]
        corner -= mirror[:, None] * np.einsum("iu,iju->ju", mirror, corner)
    return axes.transpose(2, 0, 1).copy(), diagonal, beside
