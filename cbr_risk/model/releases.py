"""How many of a group of derailed tank cars release, independently or with a shared severity."""

from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import comb

from cbr_risk.arrays import FloatArray, IntArray


def beta_quadrature(a: float, b: float, nodes: int) -> tuple[FloatArray, FloatArray]:
    """Gauss nodes and weights that average any polynomial of degree under 2 x `nodes` over Beta(a, b) exactly.

    Golub-Welsch on the distribution's canonical moments. `scipy.special.roots_sh_jacobi` overflows when a + b is
    large, which is the case of weak correlation.
    """
    k = np.arange(1.0, nodes + 1)
    moments = np.column_stack([(a + k - 1) / (a + b + 2 * k - 2), k / (a + b + 2 * k - 1)]).ravel()
    zeta = np.concatenate([[0.0, moments[0]], (1 - moments[:-1]) * moments[1:]])
    points, vectors = eigh_tridiagonal(zeta[0:-1:2] + zeta[1::2], np.sqrt(zeta[1:-2:2] * zeta[2:-1:2]))
    return np.clip(points, 0, 1), vectors[0] ** 2


def severity_states(chances: FloatArray, correlation: float) -> tuple[FloatArray, FloatArray]:
    """Weights of the severities that one derailment may have, and each car's release chance at each.

    Cars release independently given the severity, which is Beta distributed around the cars' mean chance. Each car's
    chance is linear in it and keeps its own mean. For one design that is the beta-binomial. Every probability built
    from these chances is a polynomial in the severity, so the quadrature is exact.
    """
    mean = float(chances.mean())
    if correlation < 1e-12 or not 0 < mean < 1:
        return np.ones(1), chances[None, :]
    concentration = 1 / correlation - 1
    severity, weights = beta_quadrature(mean * concentration, (1 - mean) * concentration, len(chances) // 2 + 1)
    stronger = np.outer(severity, chances / mean)
    weaker = 1 - np.outer(1 - severity, (1 - chances) / (1 - mean))
    return weights, np.clip(np.where(chances <= mean, stronger, weaker), 0, 1)


@lru_cache(maxsize=8)
def _pascal(cars: int) -> tuple[FloatArray, IntArray]:
    """Binomial coefficients at [derailed, releasing], and how many cars then hold."""
    derailed, releasing = np.indices((cars + 1, cars + 1))
    return comb(derailed, releasing), np.maximum(derailed - releasing, 0)


def binomials(cars: int, chance: float) -> FloatArray:
    """Row m: how many of m derailed cars of one design release."""
    (ways, holding), powers = _pascal(cars), np.arange(cars + 1)
    return ways * chance**powers * ((1 - chance) ** powers)[holding]


def poisson_binomial(chances: FloatArray) -> FloatArray:
    """Distribution of the number of successes among independent trials (last axis; Liu 2014, eq. 5)."""
    counts = np.zeros((*chances.shape[:-1], chances.shape[-1] + 1))
    counts[..., 0] = 1
    for trial in range(chances.shape[-1]):
        moved = counts[..., :-1] * chances[..., trial, None]
        counts[..., :-1] -= moved
        counts[..., 1:] += moved
    return counts


def subsamples(counts: FloatArray, slots: int) -> FloatArray:
    """Row m: how many marked cars stand in m of `slots` places picked at random, given `counts` for all of them.

    This is the hypergeometric mixture of Liu 2014, eq. 4, built by leaving out one random place at a time.
    """
    table = np.zeros((slots + 1, len(counts)))
    table[slots] = counts
    marked = np.arange(len(counts))
    for size in range(slots, 0, -1):
        lost = table[size] * np.minimum(marked / size, 1.0)
        table[size - 1] = table[size] - lost
        table[size - 1, :-1] += lost[1:]
    return table
