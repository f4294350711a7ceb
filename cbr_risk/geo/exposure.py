"""Persons exposed on each piece of a network, worked out when first asked for and then kept."""

import math
from functools import lru_cache

import numpy as np

from cbr_risk.arrays import FloatArray, IntArray
from cbr_risk.geo.network import Network
from cbr_risk.geo.population import Population, bundled_population
from cbr_risk.geo.regions import region_of, regions

FILE, _, TOWNS_ONLY, NO_DATA = SOURCES = ("your file", "bundled", "bundled, towns only", "no data")
_BATCH = 10_000


def people_near(
    population: Population | None, samples: FloatArray, radius_miles: float
) -> tuple[FloatArray, IntArray, IntArray]:
    """For each group of points: mean persons within the radius, the index in SOURCES of where from, and the region."""
    middles = samples[:, samples.shape[1] // 2]
    region = region_of(middles)
    country = regions()["country"].to_numpy()
    source = np.select([country == "US", country != ""], [1, 2], 3)[region]
    own = population.covers(middles) if population else np.zeros(len(samples), dtype=bool)
    persons = np.zeros(len(samples))
    if not own.all():
        persons[~own] = bundled_population().within(samples[~own], radius_miles)
    if population and own.any():
        persons[own], source[own] = population.within(samples[own], radius_miles), 0
    return persons, source, region


class Exposure:
    """A piece's exposure belongs to the piece, so no result depends on how a route is cut or where it starts."""

    def __init__(self, network: Network, population: Population | None, radius_miles: float) -> None:
        self.network, self.population, self.radius_miles = network, population, radius_miles
        self.persons = np.full(len(network.piece_arc), np.nan)
        self.source = np.zeros(len(self.persons), dtype=np.int8)
        self.region = np.zeros(len(self.persons), dtype=np.int16)

    def fill(self, pieces: IntArray | None = None) -> "Exposure":
        """Work out these pieces, or all."""
        missing = np.isnan(self.persons)
        wanted = np.flatnonzero(missing) if pieces is None else np.unique(pieces[missing[pieces]])
        count = min(16, max(3, math.ceil(2 / self.radius_miles)))  # about four samples to a radius
        for start in range(0, len(wanted), _BATCH):
            batch = wanted[start : start + _BATCH]
            samples = self.network.locate(self.network.piece_measures(batch, (np.arange(count) + 0.5) / count))
            persons, self.source[batch], self.region[batch] = people_near(self.population, samples, self.radius_miles)
            self.persons[batch] = persons  # last, as another thread takes this to mean that the piece is done
        return self


@lru_cache(maxsize=6)
def exposure_of(network: Network, population: Population | None, radius_miles: float) -> Exposure:
    return Exposure(network, population, radius_miles)
