"""Compiled cross-validation of an SVM on one candidate set of features.

Rows are in order of class, and `edges` says where each class starts. `pairwise` holds the products
or the squared distances of the rows over the features so far, which a candidate changes by one
term. A count ends as soon as it has more errors than `max_errors`.

The solver is in this file because numba renews its cache only when the caller's file changes.
"""

from typing import Any

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array, FloatArray

_TOLERANCE = np.float32(1e-3)  # libsvm's, on the violation of optimality
_MAX_STEPS = 100_000
_HUGE, _TINY, _ZERO = np.float32(1e30), np.float32(1e-12), np.float32(0)
_LOWEST = np.int32(-(2**31))
_LANES = 32  # A pair of classes is padded to a multiple of this, so its loops are all vector code.
_CACHE_BYTES = 2**18  # The pairs that are solved together have kernels that fit in this.
# The rows of a pair's scratch array. Two of them bar a row whose weight cannot rise, or fall.
# The last lists the rows that start with a weight.
_WEIGHT, _LOW, _HIGH, _RESIDUAL, _DIAGONAL, _NO_RISE, _NO_FALL, _SUPPORTS, _ARRAYS = range(9)
_compiled = jit(nogil=True, error_model="numpy", fastmath=True)
_inlined = jit(inline="always")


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
    kernel: Array,
    edges: Array,
    folds: Array,
    order: Array,
    c: float,
    weights: FloatArray,
    max_errors: int,
) -> int:
    """The held-out errors of one-against-one SVMs that vote as libsvm's do.

    `weights`, of shape (fold, opposing class, row), is each row's signed weight against that
    class. It holds a feasible start, and is left at the solution. The folds are taken in `order`,
    and a count that ends early is scaled up to all of them.
    """
    classes, errors = len(edges) - 1, 0
    pairs = [(a, b) for a in range(classes) for b in range(a + 1, classes)]
    if not pairs:
        return 0
    blocks, starts, widths = _pair_kernels(kernel, edges, pairs)
    biases = np.zeros((classes, classes))
    work = np.empty((len(pairs), _ARRAYS, blocks.shape[1]), np.float32)
    batch_size = max(_CACHE_BYTES // (blocks.itemsize * blocks.shape[1] ** 2), 1)
    for n_done in range(1, len(order) + 1):
        fold = order[n_done - 1]
        trained = np.array([(folds[edges[a] : edges[a + 1]] != fold).any() for a in range(classes)])
        lost = np.zeros(len(kernel), np.bool_)
        for first in range(0, len(pairs), batch_size):
            batch = slice(first, first + batch_size)
            for pair, (a, b) in enumerate(pairs[batch], first):
                block = blocks[starts[pair] :]
                _start(block, widths[pair], edges, a, b, folds, fold, c, weights[fold], work[pair])
            _solve(blocks, starts[batch], widths[batch], work[batch])
            for pair, (a, b) in enumerate(pairs[batch], first):
                biases[a, b] = _bias(work[pair], widths[pair])
                _finish(edges, a, b, biases[a, b], weights[fold], work[pair], lost)
        for code in range(classes):
            for row in range(edges[code], edges[code + 1]):
                # A class that wins against all others has the most votes, whatever they do.
                if folds[row] == fold and (lost[row] or not trained[code]):
                    errors += _vote(kernel[row], edges, weights[fold], biases, trained) != code
        if errors > max_errors:
            return errors * len(order) // n_done
    return errors


@_compiled
def _pair_kernels(
    kernel: Array, edges: Array, pairs: list[tuple[int, int]]
) -> tuple[Array, Array, Array]:
    """Stack the kernels of each pair's rows. Return them with their first rows and their widths."""
    sizes = np.array([edges[a + 1] - edges[a] + edges[b + 1] - edges[b] for a, b in pairs])
    starts, widths = np.cumsum(sizes) - sizes, -(-sizes // _LANES) * _LANES
    blocks = np.empty((sizes.sum(), widths.max()), np.float32)
    for pair, (a, b) in enumerate(pairs):
        first, second, n_first = edges[a], edges[b], edges[a + 1] - edges[a]
        block, size = blocks[starts[pair] :], sizes[pair]
        for i in range(size):
            row = first + i if i < n_first else second + i - n_first
            for k in range(n_first):
                block[i, k] = kernel[row, np.uint64(first + k)]
            for k in range(size - n_first):
                block[i, np.uint64(n_first + k)] = kernel[row, np.uint64(second + k)]
            block[i, size : widths[pair]] = 0
    return blocks, starts, widths


@_inlined
def _start(
    block: Array,
    width: int,
    edges: Array,
    a: int,
    b: int,
    folds: Array,
    fold: int,
    c: float,
    weights: FloatArray,
    work: Array,
) -> None:
    """Set up class a against b. A row's residual is its label less its output without the bias."""
    n_first = edges[a + 1] - edges[a]
    size = n_first + edges[b + 1] - edges[b]
    for i in range(size, width):
        work[_RESIDUAL, i], work[_DIAGONAL, i] = 0, 0
        work[_NO_RISE, i], work[_NO_FALL, i] = _HUGE, _HUGE
    for code, other, label, offset in ((a, b, 1, 0), (b, a, -1, n_first)):
        for k in range(edges[code + 1] - edges[code]):
            slot, row = np.uint64(offset + k), np.uint64(edges[code] + k)
            bound = np.float32(label * c) * (folds[row] != fold)
            work[_LOW, slot], work[_HIGH, slot] = min(bound, _ZERO), max(bound, _ZERO)
            work[_RESIDUAL, slot], work[_DIAGONAL, slot] = label, block[slot, slot]
            _set_weight(work, slot, weights[other, row])
    n_supports = 0  # Listing them first saves a branch that the processor could not predict.
    for i in range(size):
        work[_SUPPORTS, n_supports] = i
        n_supports += work[_WEIGHT, i] != 0
    for n in range(n_supports):
        support = np.uint32(work[_SUPPORTS, n])
        start = work[_WEIGHT, support]
        for k in range(width):
            work[_RESIDUAL, k] -= start * block[support, k]


@_inlined
def _finish(
    edges: Array, a: int, b: int, bias: float, weights: FloatArray, work: Array, lost: Array
) -> None:
    """Store the weights of class a against b, and mark the rows of either that the other wins."""
    for code, other, label, offset in ((a, b, 1, 0), (b, a, -1, edges[a + 1] - edges[a])):
        for k in range(edges[code + 1] - edges[code]):
            slot, row = np.uint64(offset + k), np.uint64(edges[code] + k)
            weights[other, row] = work[_WEIGHT, slot]
            lost[row] |= (label - work[_RESIDUAL, slot] + bias > 0) != (label > 0)


@_inlined
def _set_weight(work: Array, i: np.unsignedinteger[Any], weight: float) -> None:
    work[_WEIGHT, i] = weight
    work[_NO_RISE, i] = _HUGE * (weight >= work[_HIGH, i])
    work[_NO_FALL, i] = _HUGE * (weight <= work[_LOW, i])


@_compiled
def _solve(blocks: Array, starts: Array, widths: Array, work: Array) -> None:
    """Sequential minimal optimisation, by second-order steps (Fan, Chen and Lin 2005).

    Each part of a step waits for the part before it. Several pairs of classes take each part in
    turn, so that the processor can work on one while another waits.
    """
    mask = np.int32(_LANES - 1)
    while mask < blocks.shape[1] - 1:
        mask = np.int32(2 * mask + 1)
    # numba checks the sign of any index that is not unsigned.
    starts = starts.astype(np.uint64)
    unsolved, n_unsolved = np.arange(len(work), dtype=np.uint64), len(work)
    rising, falling = np.zeros((2, len(work)), np.uint64)
    steps, violations = np.zeros((2, len(work)), np.float32)
    for _ in range(_MAX_STEPS):
        for n in range(n_unsolved):
            pair = unsolved[n]
            rose, fell = blocks[starts[pair] + rising[pair]], blocks[starts[pair] + falling[pair]]
            rising[pair] = _next_to_rise(work[pair], widths[pair], rose, fell, steps[pair], mask)
        for n in range(n_unsolved):
            pair = unsolved[n]
            similarity = blocks[starts[pair] + rising[pair]]
            falling[pair], violations[pair] = _next_to_fall(
                work[pair], widths[pair], rising[pair], similarity, mask
            )
        n_stepped = 0
        for n in range(n_unsolved):
            pair = unsolved[n]
            if violations[pair] >= _TOLERANCE:
                i, j = rising[pair], falling[pair]
                steps[pair] = _step(work[pair], i, j, blocks[starts[pair] + i, j])
                unsolved[n_stepped] = pair
                n_stepped += 1
        n_unsolved = n_stepped
        if not n_unsolved:
            break


@_inlined
def _next_to_rise(
    work: Array, width: int, rose: Array, fell: Array, step: float, mask: np.int32
) -> int:
    """Take the last step off the residuals, and find the highest of a row whose weight can rise."""
    highest = _LOWEST
    for k in range(width):
        work[_RESIDUAL, k] -= step * (rose[k] - fell[k])
        highest = max(highest, _key(work[_RESIDUAL, k] - work[_NO_RISE, k], k, mask))
    return int(highest & mask)


@_inlined
def _next_to_fall(
    work: Array, width: int, i: np.uint64, similarity: Array, mask: np.int32
) -> tuple[int, np.float32]:
    """Find the row whose weight gains most by falling as that of i rises, and the widest gap."""
    top, diagonal = work[_RESIDUAL, i] - work[_NO_RISE, i], work[_DIAGONAL, i]
    best = _LOWEST
    widest = np.int32(0)  # The bits of a positive float sort as it does.
    for k in range(width):
        gap = top - work[_RESIDUAL, k] - work[_NO_FALL, k]
        gap = gap if gap > _ZERO else _ZERO
        curvature = diagonal + work[_DIAGONAL, k] - (similarity[k] + similarity[k])
        widest = max(widest, np.float32(gap).view(np.int32))
        best = max(best, _key(gap * gap / (curvature if curvature > _TINY else _TINY), k, mask))
    return int(best & mask), np.int32(widest).view(np.float32)


@_inlined
def _step(work: Array, i: np.uint64, j: np.uint64, similarity: float) -> np.float32:
    """Move weight from row j to row i, and return how much."""
    curvature = work[_DIAGONAL, i] + work[_DIAGONAL, j] - (similarity + similarity)
    up, down = work[_HIGH, i] - work[_WEIGHT, i], work[_WEIGHT, j] - work[_LOW, j]
    step = min((work[_RESIDUAL, i] - work[_RESIDUAL, j]) / max(curvature, _TINY), up, down)
    _set_weight(work, i, work[_HIGH, i] if step == up else work[_WEIGHT, i] + step)
    _set_weight(work, j, work[_LOW, j] if step == down else work[_WEIGHT, j] - step)
    return np.float32(step)


@_compiled
def _bias(work: Array, width: int) -> float:
    """The mean residual of the rows within their bounds, or else the middle of its range."""
    total, n_free = 0.0, 0
    for k in range(width):
        is_free = work[_NO_RISE, k] + work[_NO_FALL, k] == 0
        total += work[_RESIDUAL, k] * np.float32(is_free)
        n_free += is_free
    if n_free:
        return total / n_free
    top, bottom = -_HUGE, _HUGE
    for k in range(width):
        top = max(top, work[_RESIDUAL, k] - work[_NO_RISE, k])
        bottom = min(bottom, work[_RESIDUAL, k] + work[_NO_FALL, k])
    return float(top + bottom) / 2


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
