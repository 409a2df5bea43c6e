"""Compiled cross-validation of nearest neighbours on one candidate set of features."""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array, FloatArray


@jit(nogil=True, error_model="numpy", fastmath=True)
def knn_errors(
    pairwise: FloatArray,
    column: FloatArray,
    sign: float,
    codes: Array,
    folds: Array,
    k: int,
    max_errors: int,
) -> int:
    """The held-out errors of k nearest neighbours. A tied vote goes to the first class.

    `pairwise` holds the rows' squared distances over the features so far, which `column` joins or
    leaves. The count ends as soon as it has more errors than `max_errors`.
    """
    errors = 0
    nearest, neighbour_codes = np.empty(k), np.empty(k, np.int64)
    for row in range(len(pairwise)):
        nearest[:], neighbour_codes[:] = 1e300, -1
        for other in range(len(pairwise)):
            distance = pairwise[row, other] + sign * (column[row] - column[other]) ** 2
            if distance < nearest[-1] and folds[other] != folds[row]:
                position = k - 1
                while position and nearest[position - 1] > distance:
                    nearest[position], neighbour_codes[position] = (
                        nearest[position - 1],
                        neighbour_codes[position - 1],
                    )
                    position -= 1
                nearest[position], neighbour_codes[position] = distance, codes[other]
        errors += (
            neighbour_codes[0] < 0
            or np.bincount(neighbour_codes[neighbour_codes >= 0]).argmax() != codes[row]
        )
        if errors > max_errors:
            break
    return errors
