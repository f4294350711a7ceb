"""Derailments played out one at a time, from the papers' text. It shares no code with the package."""

import numpy as np

DRAWS = 200_000


def mainline(random, cprs, tons, mph, *, unit=False, broken_rail=False, empty=None, shuffled=None, correlation=0.0):
    """Which vehicles derail and which release, a row per derailment. `cprs` are at 26 mph, and 0 for non-tank cars."""
    length = len(cprs)
    order = np.tile(np.arange(length), (DRAWS, 1))
    if shuffled is not None:
        order[:, shuffled] = random.permuted(order[:, shuffled], axis=1)
    shape = (0.5519, 0.8576) if broken_rail else (0.7549, 0.9582) if unit else (0.7842, 1.1002)
    first = np.minimum((random.beta(*shape, DRAWS) * length).astype(int), length - 1)
    behind = length - first
    if broken_rail:
        loaded = 1 if empty is None else ~empty[order[np.arange(DRAWS), first]]
        logit = 1.2153 - 1.2064 * np.log(mph) + 0.0039 * np.log(behind) - 0.3124 * loaded
    else:
        logit = -0.952 - 0.0306 * mph - 0.0018 * behind - 0.00239 * np.mean(tons) - 0.339 * unit
    derailed = _runs(length, first, _geometric_within(random, logit, behind))
    chance = np.minimum(np.asarray(cprs)[order] * mph / 26, 1)
    if correlation:  # for one design only
        mean, size = chance.max(), 1 / correlation - 1
        chance = (chance > 0) * random.beta(mean * size, (1 - mean) * size, (DRAWS, 1))
    return derailed, derailed & (random.random(chance.shape) < chance)


def arrival(random, cprs, shape, logit):
    length = len(cprs)
    first = np.minimum((random.beta(*shape, DRAWS) * length).astype(int), length - 1)
    derailed = _runs(length, first, _geometric_within(random, np.full(DRAWS, logit), length - first))
    return derailed & (random.random(derailed.shape) < 0.35 * np.asarray(cprs))


def switching(random, cprs, counts):
    size = random.choice(np.arange(1, 21), DRAWS, p=np.array(counts) / sum(counts))
    derailed = _runs(len(cprs), random.integers(len(cprs), size=DRAWS), size)
    return derailed & (random.random(derailed.shape) < 0.35 * np.asarray(cprs))


def _geometric_within(random, logit, limit):
    stops, size = 1 / (1 + np.exp(-logit)), limit + 1
    while (again := size > limit).any():
        size[again] = random.geometric(stops[again])
    return size


def _runs(length, first, size):
    return (np.arange(length) >= first[:, None]) & (np.arange(length) < (first + size)[:, None])


def agrees(exact, marks):
    """Whether the counts of marks in each row fit the exact distribution, to 4.5 standard errors in every class."""
    seen = np.bincount(marks.sum(axis=1), minlength=len(exact))
    return bool((np.abs(seen - DRAWS * exact) <= 4.5 * np.sqrt(DRAWS * exact * (1 - exact)) + 3).all())
