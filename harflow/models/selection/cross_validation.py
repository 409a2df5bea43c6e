"""Compiled cross-validation of one candidate set of features.

Rows are in order of class, and `edges` says where each class starts. `pairwise` holds the products
or the squared distances of the rows over the features so far, which a candidate changes by one
term. Each count ends as soon as it has more errors than `max_errors`.
"""

from typing import Any

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array, FloatArray

_TOLERANCE = np.float32(1e-3)  # libsvm's, on the violation of optimality
_MAX_STEPS = 100_000
_HUGE, _TINY, _ZERO = np.float32(1e30), np.float32(1e-12), np.float32(0)
_LOWEST = np.int32(-(2**31))
_LANES = (
    32  # A pair of classes is padded to a multiple of this, so that its loops are all vector code.
)
# The rows of a pair's scratch array. The last two bar a row whose weight cannot rise, or fall.
_WEIGHT, _LOW, _HIGH, _RESIDUAL, _DIAGONAL, _NO_RISE, _NO_FALL, _ARRAYS = range(8)
_compiled = jit(nogil=True, error_model="numpy", fastmath=True)


@_compiled
def kernel_matrix(
    pairwise: FloatArray, column: FloatArray, sign: float, gamma: float, degree: int
) -> Array:
    """(1 + gamma x·y) ** degree from products; for degree 0, exp(-gamma d²) from distances."""
    kernel = np.empty(pairwise.shape, np.float32)
    for row in range(len(pairwise)):
        if degree == 0:
            for other in range(len(pairwise)):
                term = sign * (column[row] - column[other]) ** 2
                kernel[row, other] = np.exp(-gamma * (pairwise[row, other] + term))
            continue
        for other in range(len(pairwise)):
            base = 1 + gamma * (pairwise[row, other] + sign * column[row] * column[other])
            kernel[row, other] = base * (base if degree > 1 else 1) * (base if degree > 2 else 1)
    return kernel


@_compiled
def svm_errors(
    kernel: Array, edges: Array, folds: Array, c: float, weights: FloatArray, max_errors: int
) -> int:
    """The held-out errors of one-against-one SVMs that vote as libsvm's do.

    `weights`, of shape (fold, opposing class, row), is each row's signed weight against that
    class. It holds a feasible start, and is left at the solution.
    """
    classes, errors = len(edges) - 1, 0
    blocks = [
        _pair_kernel(kernel, edges, a, b) for a in range(classes) for b in range(a + 1, classes)
    ]
    biases = np.zeros((classes, classes))
    work = np.empty((_ARRAYS, len(kernel) + _LANES), np.float32)
    for fold in range(len(weights)):
        trained = np.array([(folds[edges[a] : edges[a + 1]] != fold).any() for a in range(classes)])
        lost = np.zeros(len(kernel), np.bool_)
        pair = -1
        for a in range(classes):
            for b in range(a + 1, classes):
                pair += 1
                if trained[a] and trained[b]:
                    biases[a, b] = _fit_pair(
                        blocks[pair], edges, a, b, folds, fold, c, weights[fold], work, lost
                    )
        for code in range(classes):
            for row in range(edges[code], edges[code + 1]):
                # A class that wins against all others has the most votes, whatever they do.
                if folds[row] == fold and (lost[row] or not trained[code]):
                    errors += _vote(kernel[row], edges, weights[fold], biases, trained) != code
        if errors > max_errors:
            break
    return errors


@_compiled
def _pair_kernel(kernel: Array, edges: Array, a: int, b: int) -> Array:
    rows = np.concatenate((np.arange(edges[a], edges[a + 1]), np.arange(edges[b], edges[b + 1])))
    block = np.zeros((len(rows), -(-len(rows) // _LANES) * _LANES), np.float32)
    for i in range(len(rows)):
        source = kernel[rows[i]]
        for j in range(len(rows)):
            block[i, j] = source[np.uint64(rows[j])]
    return block


@_compiled
def _fit_pair(
    block: Array,
    edges: Array,
    a: int,
    b: int,
    folds: Array,
    fold: int,
    c: float,
    weights: FloatArray,
    work: Array,
    lost: Array,
) -> float:
    """Solve class a against b, and mark the held-out rows of either that the other wins."""
    size, padded = block.shape
    n_first = edges[a + 1] - edges[a]
    for i in range(size, padded):
        work[_RESIDUAL, i], work[_DIAGONAL, i] = 0, 0
        work[_NO_RISE, i], work[_NO_FALL, i] = _HUGE, _HUGE
    for i in range(size):
        row, label = (edges[a] + i, 1) if i < n_first else (edges[b] + i - n_first, -1)
        bound = label * c if folds[row] != fold else 0.0
        work[_LOW, i], work[_HIGH, i] = min(bound, 0.0), max(bound, 0.0)
        work[_RESIDUAL, i], work[_DIAGONAL, i] = label, block[i, i]
        _set_weight(work, i, weights[b if i < n_first else a, row])
    for i in range(size):
        start = work[_WEIGHT, i]
        if start != 0:
            for k in range(padded):
                work[_RESIDUAL, k] -= start * block[i, k]
    bias = _solve(block, work)
    for i in range(size):
        row, label = (edges[a] + i, 1) if i < n_first else (edges[b] + i - n_first, -1)
        weights[b if i < n_first else a, row] = work[_WEIGHT, i]
        if (label - work[_RESIDUAL, i] + bias > 0) != (i < n_first):
            lost[row] = True
    return bias


@_compiled
def _set_weight(work: Array, i: int, weight: float) -> None:
    work[_WEIGHT, i] = weight
    work[_NO_RISE, i] = _HUGE * (weight >= work[_HIGH, i])
    work[_NO_FALL, i] = _HUGE * (weight <= work[_LOW, i])


@_compiled
def _solve(block: Array, work: Array) -> float:
    """Sequential minimal optimisation with second-order pairs (Fan, Chen and Lin 2005).

    A row's residual is its label less its output without the bias, which is returned.
    """
    size, padded = block.shape
    mask = np.int32(_LANES - 1)
    while mask < padded - 1:
        mask = np.int32(2 * mask + 1)
    i, j, step = 0, 0, _ZERO
    for _ in range(_MAX_STEPS):
        highest = _LOWEST
        for k in range(padded):
            work[_RESIDUAL, k] -= step * (block[i, k] - block[j, k])
            highest = max(highest, _key(work[_RESIDUAL, k] - work[_NO_RISE, k], k, mask))
        i = int(highest & mask)
        top, diagonal = work[_RESIDUAL, i] - work[_NO_RISE, i], work[_DIAGONAL, i]
        best = _LOWEST
        violated: Any = False
        for k in range(padded):
            gap = top - work[_RESIDUAL, k] - work[_NO_FALL, k]
            gap = gap if gap > _ZERO else _ZERO
            curvature = diagonal + work[_DIAGONAL, k] - (block[i, k] + block[i, k])
            violated |= gap >= _TOLERANCE
            best = max(best, _key(gap * gap / (curvature if curvature > _TINY else _TINY), k, mask))
        if not violated:
            break
        j = int(best & mask)
        curvature = diagonal + work[_DIAGONAL, j] - (block[i, j] + block[i, j])
        up, down = work[_HIGH, i] - work[_WEIGHT, i], work[_WEIGHT, j] - work[_LOW, j]
        step = min((top - work[_RESIDUAL, j]) / max(curvature, _TINY), up, down)
        _set_weight(work, i, work[_HIGH, i] if step == up else work[_WEIGHT, i] + step)
        _set_weight(work, j, work[_LOW, j] if step == down else work[_WEIGHT, j] - step)

    total, free, top, bottom = 0.0, 0, -_HUGE, _HUGE
    for k in range(size):
        top = max(top, work[_RESIDUAL, k] - work[_NO_RISE, k])
        bottom = min(bottom, work[_RESIDUAL, k] + work[_NO_FALL, k])
        if work[_NO_RISE, k] + work[_NO_FALL, k] == 0:
            total, free = total + work[_RESIDUAL, k], free + 1
    return total / free if free else float(top + bottom) / 2


@_compiled
def _key(value: Any, position: int, mask: np.int32) -> np.int32:
    """An integer that sorts as the value does, and ends in its position.

    The largest of these is found in vector code, which a float and its index are not.
    """
    bits = np.float32(value).view(np.int32)
    ordered = np.int32(bits ^ np.int32(np.int32(bits >> 31) & 0x7FFFFFFF))
    return np.int32(np.int32(ordered & ~mask) | np.int32(position))


@_compiled
def _vote(
    similarity: Array, edges: Array, weights: FloatArray, biases: FloatArray, trained: Array
) -> int:
    classes = len(trained)
    partial_sums = np.empty((classes, classes))
    for code in range(classes):
        similarities = similarity[edges[code] : edges[code + 1]]
        for other in range(classes):
            partial_sum, pair_weights = np.float32(0), weights[other, edges[code] : edges[code + 1]]
            for k in range(len(similarities)):
                partial_sum += pair_weights[k] * similarities[k]
            partial_sums[code, other] = partial_sum
    votes = trained.astype(np.int64)
    for a in range(classes):
        for b in range(a + 1, classes):
            if trained[a] and trained[b]:
                votes[a if partial_sums[a, b] + partial_sums[b, a] + biases[a, b] > 0 else b] += 1
    return int(votes.argmax())


@_compiled
def knn_errors(
    pairwise: FloatArray,
    column: FloatArray,
    sign: float,
    codes: Array,
    folds: Array,
    k: int,
    max_errors: int,
) -> int:
    """The held-out errors of k nearest neighbours. A tied vote goes to the first class."""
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
