"""Factors of a covariance: all that the optimiser and the periodogram need to know of the noise."""

from functools import cached_property

import numpy as np

from rvfit._arrays import Floats, Ints


class Whitener:
    """Independent noise. `scale` is one over each point's standard deviation."""

    sparse = True
    """Whether `sparse_inverse` applies."""

    def __init__(self, scale: Floats) -> None:
        self.scale = scale

    def whiten(self, x: Floats) -> Floats:
        """What `x` becomes, along its last axis, when the noise becomes independent with unit variance."""
        return x * self.scale

    def transposed(self, white: Floats) -> Floats:
        """The transpose of `whiten`. The two in turn divide by the covariance."""
        return self.sparse_inverse(np.atleast_2d(white))[0].reshape(white.shape)

    @cached_property
    def log_det(self) -> float:
        """The logarithm of the covariance's determinant."""
        return -2 * float(np.log(self.scale).sum())

    @cached_property
    def weight(self) -> Floats:
        """Each point's weight in a mean."""
        return self.scale**2

    def sparse_inverse(self, white: Floats) -> tuple[Floats, Floats, Floats, Ints]:
        """What the periodogram's kernels need of the inverse covariance.

        That is `white` times the transposed whitening matrix, the inverse's diagonal part, and a vector
        with the spans (2, n) over each of which its outer product comes off. Spans count in `Nights.order`.
        """
        return white * self.scale, self.weight, self.weight, np.empty((2, 0), dtype=np.int64)


class DenseWhitener(Whitener):
    """Correlated noise, by Cholesky. Raises `LinAlgError` for a matrix that is no covariance."""

    sparse = False

    def __init__(self, covariance: Floats) -> None:
        self._lower = np.linalg.cholesky(covariance)
        super().__init__(np.diag(covariance) ** -0.5)

    def whiten(self, x: Floats) -> Floats:
        from scipy.linalg import solve_triangular

        return np.ascontiguousarray(solve_triangular(self._lower, x.T, lower=True, check_finite=False).T)

    def transposed(self, white: Floats) -> Floats:
        from scipy.linalg import solve_triangular

        return np.asarray(solve_triangular(self._lower, white.T, trans=1, lower=True, check_finite=False).T)

    @cached_property
    def log_det(self) -> float:
        return 2 * float(np.log(np.diag(self._lower)).sum())
