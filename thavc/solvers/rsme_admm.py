"""Gaussian score matching by ADMM, for the dense or ill-conditioned end of a path.

In the eigenvectors of S the quadratic part is diagonal, so one step solves it exactly, in a few
matrix products. The same vectors give the null space of S, and so a proof of unboundedness.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from thavc.errors import NoSolutionError
from thavc.resources import require_memory
from thavc.solvers.arguments import Matrix

# Single precision, which NumPy's annotations lose track of in arithmetic.
Single = NDArray[Any]

_RELAXATION = 1.8
_STEPS_PER_CHECK = 10
_MEMORY = 12
# Beyond this, rounding hides the gradient, and K counts as infinite.
_LARGEST = 1e12
_BYTES_PER_ENTRY = 256


class Admm:
    """Minimises ½ tr(KSK) − tr K + r‖K‖₁,off over symmetric K.

    The iterate is W = K + U, where ρU is the dual variable: W clipped to the penalty over ρ.
    """

    def __init__(self, S: Matrix) -> None:
        require_memory(_BYTES_PER_ENTRY * S.size, len(S))
        self.S, self.ceiling = S, _LARGEST / np.diag(S).min()
        values, vectors = np.linalg.eigh(S)
        null = values <= len(S) * np.finfo(float).eps * values[-1]
        values[null] = 0.0
        self.curvature = (values[:, None] + values) / 2
        self.null_space = np.ascontiguousarray(vectors[:, null])
        self.vectors = vectors.astype(np.float32)

    def solve(self, K: Matrix, r: float, tol: float, max_steps: int) -> tuple[Matrix, bool]:
        """Go from K to a KKT residual of `tol`; return the result and whether it got there."""
        self._refuse_if_unbounded(np.eye(len(K)), K, r)
        # Descent may already have run far along such a direction.
        self._refuse_if_unbounded(K, K, r)
        penalty = r * (1 - np.eye(len(K)))
        G = self._gradient(K)
        dual = np.where(K != 0, np.copysign(penalty, K), np.clip(-G, -penalty, penalty))
        rho = np.inf
        for done in range(0, max_steps, _STEPS_PER_CHECK):
            # ρ balances the sizes of K and U. A new ρ costs the mixer its memory.
            balanced = 2 * max(float(np.linalg.norm(dual)), 0.1) / float(np.linalg.norm(K))
            if not 0.6 < balanced / rho < 1.6:
                rho, mixer = balanced, _Anderson(K.size)
            before, count = K, min(_STEPS_PER_CHECK, max_steps - done)
            U, box = dual / rho, penalty / rho
            W = K + U + self._move(K, U, box, G + dual, rho, mixer, count)
            U = np.clip(W, -box, box)
            K, dual = W - U, rho * U
            G = self._gradient(K)
            breach = np.where(K != 0, np.abs(G + np.copysign(penalty, K)), np.abs(G) - penalty)
            if breach.max() <= tol:
                return K, True
            self._refuse_if_unbounded(K - before, K, r)
        return K, False

    def _gradient(self, K: Matrix) -> Matrix:
        product = self.S @ K
        return (product + product.T) / 2 - np.eye(len(K))

    def _in_eigenbasis(self, gain: Single, matrix: Single) -> Single:
        V = self.vectors
        product = V @ (gain * (V.T @ matrix @ V)) @ V.T
        return (product + product.T) / 2

    def _move(
        self,
        K: Matrix,
        U: Matrix,
        box: Matrix,
        residual: Matrix,
        rho: float,
        mixer: "_Anderson",
        count: int,
    ) -> Single:
        """Return the change of W over `count` steps.

        The steps work on changes from an exact residual, so single precision costs no accuracy.
        """
        low, high, start, error, gain = (
            matrix.astype(np.float32)
            for matrix in (-box - U, box - U, K, residual / -rho, rho / (self.curvature + rho))
        )
        change = np.zeros_like(start)
        for _ in range(count):
            of_U = np.minimum(np.maximum(start + change, low), high)
            of_K = change - of_U
            step = self._in_eigenbasis(gain, error + of_K - of_U) - of_K
            change += mixer.accelerate(_RELAXATION * step)
        return (change + change.T) / 2

    def _refuse_if_unbounded(self, direction: Matrix, K: Matrix, r: float) -> None:
        if not np.abs(K).max() < self.ceiling or self._falls_for_ever(direction, r):
            raise NoSolutionError(
                f"score matching has no solution at r = {r:.4g}, because the covariance "
                "matrix is singular; use a larger penalty, or amplify its diagonal"
            )

    def _falls_for_ever(self, direction: Matrix, r: float) -> bool:
        """Say whether the objective is unbounded below in this direction.

        Along D with SD = 0 the objective is linear, with slope r‖D‖₁,off − tr D.
        """
        N = self.null_space
        D = N @ (N.T @ direction @ N) @ N.T
        return bool(np.trace(D) > (1 + 1e-9) * r * (np.abs(D).sum() - np.abs(np.diag(D)).sum()))


class _Anderson:
    """Accelerates W ← W + step(W) by the mix of its last moves that best cancels the step."""

    def __init__(self, size: int) -> None:
        self.step_changes = np.empty((_MEMORY, size), dtype=np.float32)
        self.moves = np.empty((_MEMORY, size), dtype=np.float32)
        self.gram = np.empty((_MEMORY, _MEMORY))
        self.count = 0
        self.last: tuple[Single, Single, float] | None = None

    def accelerate(self, step: Single) -> Single:
        """Return the move to make instead of `step`."""
        flat, length = step.ravel(), float(np.linalg.norm(step))
        if self.last is None:
            self.last = flat, np.zeros_like(flat), length
            return step
        last_step, last_extra, last_length = self.last
        # Plain steps never lengthen, so a much longer one shows that the mix went astray.
        if self.count and not length <= 2 * last_length:
            self.count, self.last = 0, None
            return -last_extra.reshape(step.shape)
        slot, self.count = self.count % _MEMORY, self.count + 1
        k = min(self.count, _MEMORY)
        changes, gram = self.step_changes[:k], self.gram[:k, :k]
        np.subtract(flat, last_step, out=changes[slot])
        np.add(flat, last_extra, out=self.moves[slot])
        gram[slot] = gram[:, slot] = changes @ changes[slot]
        ridge = 1e-6 * np.trace(gram) + 1e-8 * length**2 + np.finfo(float).tiny
        weights = np.linalg.solve(gram + ridge * np.eye(k), changes @ flat)
        extra = -weights.astype(np.float32) @ self.moves[:k]
        self.last = flat, extra, length
        return step + extra.reshape(step.shape)
