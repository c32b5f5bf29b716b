"""The evidence for each of several Gaussian priors, given a Gaussian likelihood."""

import math

import numpy as np

from boge.compiled import kernel
from boge.estimation import work
from boge.estimation.solve.gauss_newton import Hessian
from boge.typing import Floats, Integers

# A parameter whose prior variance times its information is below this is left at its prior mean.
_NEGLIGIBLE = 1e-5


def group_evidences(
    information: Floats, gradient: Floats, offsets: Floats, sigmas: Floats, places: Integers
) -> tuple[Floats, Floats]:
    """`gaussian_evidences` for priors that differ only at `places`.

    The other parameters are integrated out once, which leaves a Schur complement.
    """
    others = np.delete(np.arange(len(gradient)), places)
    start = offsets[0].copy()
    start[places] = 0.0
    pull = information @ start
    constant, gradient = start @ (gradient - pull / 2), gradient - pull
    rows = information[others]
    hessian = Hessian(rows[:, others], sigmas[0, others])
    coupling = hessian.times_root(np.vstack([rows[:, places].T, gradient[others]]))
    shared = coupling @ coupling.T
    logs, own = gaussian_evidences(
        information[np.ix_(places, places)] - shared[:-1, :-1],
        gradient[places] - shared[-1, :-1],
        offsets.take(places, axis=1),
        sigmas.take(places, axis=1),
    )
    steps = np.empty_like(offsets)
    steps[:, places] = own
    steps[:, others] = start[others] + hessian.root_times((coupling[-1] - own @ coupling[:-1]).T).T
    work.EVIDENCE.spend(len(places) ** 3, len(logs))
    return logs + constant + (shared[-1, -1] - hessian.log_determinant) / 2, steps


@kernel
def gaussian_evidences(
    information: Floats, gradient: Floats, offsets: Floats, sigmas: Floats
) -> tuple[Floats, Floats]:
    """Integrate exp(gᵀδ - δᵀHδ / 2) against each of several priors δ ~ N(offset, sigma²).

    Returns the log of each integral, and each posterior mean.
    """
    priors, size = sigmas.shape
    logs = np.empty(priors)
    steps = np.empty((priors, size))
    factor = np.empty((size, size))
    solved = np.empty(size)
    live = np.empty(size, dtype=np.int64)
    for prior in range(priors):
        offset, sigma = offsets[prior], sigmas[prior]
        total = 0.0
        count = 0
        for i in range(size):
            pull = 0.0
            for j in range(size):
                pull += information[i, j] * offset[j]
            total += offset[i] * (gradient[i] - 0.5 * pull)
            steps[prior, i] = offset[i]
            if sigma[i] ** 2 * information[i, i] > _NEGLIGIBLE:
                live[count] = i
                solved[count] = sigma[i] * (gradient[i] - pull)
                count += 1
        # Cholesky factor of I + S H S and the forward substitution, a row at a time.
        for i in range(count):
            row = factor[i]
            for j in range(i + 1):
                other = factor[j]
                value = sigma[live[i]] * sigma[live[j]] * information[live[i], live[j]]
                for k in range(j):
                    value -= row[k] * other[k]
                row[j] = value / other[j] if j < i else math.sqrt(max(value + 1.0, 1.0))
            value = solved[i]
            for k in range(i):
                value -= row[k] * solved[k]
            solved[i] = value / row[i]
            total += 0.5 * solved[i] ** 2 - math.log(row[i])
        for i in range(count - 1, -1, -1):
            value = solved[i] / factor[i, i]
            for k in range(i):
                solved[k] -= factor[i, k] * value
            steps[prior, live[i]] += sigma[live[i]] * value
        logs[prior] = total
    return logs, steps
