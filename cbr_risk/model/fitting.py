"""Maximum-likelihood fits of the event chain's parts to accident records, with standard errors."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import betainc
from scipy.stats import betabinom

from cbr_risk.arrays import FloatArray
from cbr_risk.model.severity import truncated_geometric
from cbr_risk.model.train import release_probability

_SMALLEST_CHANCE = 1e-300


class Fit(NamedTuple):
    values: FloatArray
    #: NaN where the records do not pin a value down.
    errors: FloatArray


def _maximise(
    chances: Callable[[FloatArray], FloatArray],
    start: Sequence[float],
    scale: Sequence[float],
    bounds: Sequence[tuple[float, float]],
) -> Fit:
    """`scale` is a typical size of each value. Errors are from the curvature of the log-likelihood."""
    size = np.array(scale)

    def deviance(scaled: FloatArray) -> float:
        return -float(np.log(np.maximum(chances(scaled * size), _SMALLEST_CHANCE)).sum())

    best = minimize(
        deviance, np.array(start) / size, method="L-BFGS-B", bounds=np.array(bounds) / size[:, None], tol=1e-13
    ).x
    steps = np.eye(len(best)) * 1e-4
    corners = list(product((1, -1), repeat=2))
    hessian = (
        np.array([[sum(s * t * deviance(best + s * a + t * b) for s, t in corners) for a in steps] for b in steps])
        / 4e-8
    )
    solid = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 1e-3
    return Fit(best * size, np.sqrt(np.diag(np.linalg.inv(hessian))) * size if solid else np.full(len(best), np.nan))


def fit_point(position: FloatArray, vehicles: FloatArray) -> Fit:
    """Beta(a, b) for the first vehicle derailed (Kang 2022, eq. 11)."""

    def chances(shape: FloatArray) -> FloatArray:
        return betainc(*shape, position / vehicles) - betainc(*shape, (position - 1) / vehicles)

    return _maximise(chances, (1, 1), (1, 1), [(0.01, 100)] * 2)


def fit_severity(
    derailed: FloatArray, behind: FloatArray, predictors: FloatArray, offset: FloatArray, start: Sequence[float]
) -> Fit:
    """Coefficients of the truncated geometric's logit on these predictors, one column each (Kang 2022, eq. 14)."""
    scale = 1 / np.sqrt(np.mean(predictors**2, axis=0))
    return _maximise(
        lambda slopes: truncated_geometric(derailed, offset + predictors @ slopes, behind),
        start,
        scale.tolist(),
        [(-4 * one, 4 * one) for one in scale],
    )


def releasing_chance(
    released: FloatArray, derailed: FloatArray, chance: FloatArray | float, correlation: float
) -> FloatArray:
    """The beta-binomial: `released` of `derailed` cars, each with this chance and this correlation between them."""
    concentration, mean = 1 / correlation - 1, np.clip(chance, 1e-6, 1 - 1e-6)
    return betabinom.pmf(released, derailed, mean * concentration, (1 - mean) * concentration)


def fit_correlation(released: FloatArray, derailed: FloatArray) -> Fit:
    """The release chance and the within-accident correlation, whatever the speed."""
    return _maximise(lambda x: releasing_chance(released, derailed, *x), (0.1, 0.2), (0.1, 0.1), [(1e-3, 0.99)] * 2)


def fit_release(released: FloatArray, derailed: FloatArray, speed_mph: FloatArray) -> Fit:
    """The release chance at 26 mph, the power of speed that it grows with, and the correlation that is left."""

    def chances(x: FloatArray) -> FloatArray:
        return releasing_chance(released, derailed, release_probability(x[0], speed_mph, x[1]), x[2])

    return _maximise(chances, (0.1, 1, 0.2), (0.1, 1, 0.1), [(1e-3, 0.99), (0, 5), (1e-3, 0.99)])
