"""The spectral radius of F V⁻¹, for one pair of matrices or for many at once. Members lie along the last axis."""

import numpy as np

from episwarm.arrays import Bools, Floats, Ints

ENTRIES_AT_ONCE = 200_000  # of all the members' matrices together: about what the cache holds


def _pattern(matrices: Floats) -> Bools:
    """Where any member has an entry."""
    return np.asarray((np.abs(matrices) > 0).reshape(*matrices.shape[:2], -1).any(axis=2))


def infectious(new: Floats, leaving: Floats) -> Ints:
    """The states that infect, or lead to one that does. The rest play no part, and need never be left."""
    moves = _pattern(leaving)
    found = latest = _pattern(new).any(axis=0)
    while latest.any():
        latest = moves[latest].any(axis=0) & ~found
        found = found | latest
    return np.flatnonzero(found)


def strains(new: Floats, leaving: Floats) -> list[Ints]:
    """The sets of states that keep an infection going among themselves. R0 is the largest of theirs."""
    reach = ((new != 0) | (leaving != 0) | np.eye(len(new), dtype=bool)).astype(np.float32)
    for _ in range(len(new).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    classes = [np.array(own) for own in dict.fromkeys(tuple(np.flatnonzero(row)) for row in reach * reach.T)]
    return [own for own in classes if new[np.ix_(own, own)].any()]


def radius(new: Floats, leaving: Floats) -> float:
    return float(radii(new[..., None], leaving[..., None])[0])


@np.errstate(all="ignore")
def radii(new: Floats, leaving: Floats) -> Floats:
    """NaN for a member whose rates are no numbers, or whose infected states would never empty."""
    defined = np.isfinite(new.sum(axis=(0, 1)))
    live = infectious(new, leaving)
    if len(live) < len(new):
        new, leaving = new[np.ix_(live, live)], leaving[np.ix_(live, live)]
    # Only the states that infections enter add an eigenvalue.
    entered = np.flatnonzero(_pattern(new).any(axis=1)) if len(live) else live
    if not len(entered):
        return np.where(defined, 0.0, np.nan)
    generation = np.einsum("ijm,jkm->ikm", new[entered], _stays(leaving, entered), optimize=len(entered) > 30)
    return np.where(defined, largest_eigenvalues(generation), np.nan)


def _stays(leaving: Floats, entered: Ints) -> Floats:
    """The columns `entered` of V⁻¹: the time spent in each state by one who enters there.

    Gauss-Jordan elimination needs no exchange of rows here: the states empty just if every pivot is above 0.
    """
    size, _, members = leaving.shape
    rows = np.concatenate([leaving, np.broadcast_to(np.eye(size)[:, entered, None], (size, len(entered), members))], 1)
    for k in range(size):
        rows[k, k + 1 :] /= np.where(rows[k, k] > 0, rows[k, k], np.nan)
        others = np.flatnonzero(rows[:, k].any(axis=1) & (np.arange(size) != k))
        rows[others, k + 1 :] -= rows[others, k, None] * rows[k, k + 1 :]
    return rows[:, size:]


@np.errstate(all="ignore")
def largest_eigenvalues(matrices: Floats) -> Floats:
    """The largest modulus for each member. LAPACK takes microseconds a matrix, so it is the last resort."""
    if len(matrices) == 1:
        return np.asarray(np.abs(matrices[0, 0]))
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        square = (a - d) ** 2 + 4 * b * c
        return np.asarray(np.where(square >= 0, (np.abs(a + d) + np.sqrt(square)) / 2, np.sqrt(a * d - b * c)))
    stack = np.ascontiguousarray(np.moveaxis(matrices, 2, 0))
    found = _by_squaring(stack)
    left = np.isnan(found) & np.isfinite(stack).all(axis=(1, 2))
    found[left] = np.abs(np.linalg.eigvals(stack[left])).max(axis=1)
    return found


def _by_squaring(stack: Floats) -> Floats:
    """For K ≥ 0 and x > 0, the radius lies between the least and the greatest (K x) / x. NaN where those differ."""
    # The shift parts the root from its negative, which is an eigenvalue too where two hosts alternate.
    power = stack / stack.sum(axis=2).max(axis=1)[:, None, None] + 0.1 * np.eye(stack.shape[1])
    for _ in range(8):
        power = power @ power
    x = power.sum(axis=2)
    ratios = np.einsum("mij,mj->mi", stack, x) / x
    low, high = ratios.min(axis=1), ratios.max(axis=1)
    return np.where((high - low <= 1e-12 * high) & (stack >= 0).all(axis=(1, 2)), high, np.nan)
