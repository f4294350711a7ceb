"""Tank car designs and commodities."""

from dataclasses import dataclass
from types import MappingProxyType

REFERENCE_SPEED_MPH = 26.0
LOCOMOTIVE, LOADED, EMPTY = "locomotive", "loaded", "empty"

#: Gross tons per vehicle where a consist gives none. Assumed: typical of six-axle engines and 286,000 lb cars.
DEFAULT_TONS = MappingProxyType({LOCOMOTIVE: 212.0, LOADED: 143.0, EMPTY: 32.0})
TANK_CAR_TONS = 143.0


@dataclass(frozen=True)
class TankCar:
    """A design, by the chance that one derailed at 26 mph loses more than 100 gallons."""

    name: str
    cpr_at_26_mph: float
    source: str
    pressure: bool = False
    capacity_gallons: float | None = None


def _general_service(name: str, cpr: float) -> TankCar:
    return TankCar(name, cpr, "Liu 2016, Table 2")


def _pressure(name: str, cpr_per_mph: float) -> TankCar:
    return TankCar(name, cpr_per_mph * REFERENCE_SPEED_MPH, "Liu 2013, Table 2", pressure=True)


DESIGNS = MappingProxyType(
    {
        car.name: car
        for car in (
            _general_service("DOT-111", 0.196),
            _general_service("DOT-111 jacketed", 0.085),
            _general_service("CPC-1232", 0.103),
            _general_service("CPC-1232 jacketed", 0.046),
            _general_service("DOT-117", 0.029),
            _pressure("105J300W", 0.0018),
            _pressure("105J400W", 0.0018),
            _pressure("105J500W", 0.0012),
            _pressure("112J340W", 0.0018),
            _pressure("112J400W", 0.0018),
        )
    }
)


@dataclass(frozen=True)
class Commodity:
    label: str
    car: str
    capacity_gallons: float
    radius_miles: float
    flammable_liquid: bool
    source: str


_LIQUID_SOURCE = (
    "Car: 49 CFR's DOT-117 standard. Capacity: Kang 2022, Table 4. "
    "Radius: Emergency Response Guidebook, tank car fire, as used in Liu 2016."
)
COMMODITIES = MappingProxyType(
    {
        "crude-oil": Commodity("Crude oil", "DOT-117", 30_000, 0.5, True, _LIQUID_SOURCE),
        "ethanol": Commodity("Ethanol", "DOT-117", 30_000, 0.5, True, _LIQUID_SOURCE),
        "lpg": Commodity(
            "LPG",
            "112J340W",
            33_500,
            1.0,
            False,
            "Car: the commonest pressure car in Liu 2013, Table 2. Capacity: assumed. "
            "Radius: Emergency Response Guidebook, Guide 115, tank car fire.",
        ),
        "custom": Commodity("Custom", "DOT-117", 30_000, 0.5, False, "Car, capacity and radius are the user's."),
    }
)
