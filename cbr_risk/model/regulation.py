"""Notices from 49 CFR about a train's make-up and speed. They inform; they do not establish compliance."""

from itertools import groupby

from cbr_risk.model.placement import allowed_positions, places_from_engine
from cbr_risk.model.train import Formation

_PHASED_OUT = ("DOT-111", "DOT-111 jacketed", "CPC-1232", "CPC-1232 jacketed")


def is_high_hazard(train: Formation) -> bool:
    """20 loaded tank cars of flammable liquid in a block, or 35 in all (49 CFR 171.8)."""
    longest = max(len(list(run)) for is_tank, run in groupby(train.is_tank) if is_tank)
    return train.tank_cars >= 35 or (longest >= 20 and not train.shuffled)


def breaches(train: Formation, speed_mph: float, commodity: str, flammable_liquid: bool) -> list[str]:
    """Rules that the train appears to break."""
    found = []
    kinds = {vehicle.kind for vehicle in train.vehicles if vehicle.cpr_at_26_mph}
    if flammable_liquid and is_high_hazard(train):
        if speed_mph > 50:
            found.append(
                f"{speed_mph:g} mph is over the 50 mph limit for a high-hazard flammable train (49 CFR 174.310)."
            )
        elif speed_mph > 40 and kinds != {"DOT-117"}:
            found.append(
                f"{speed_mph:g} mph is over the 40 mph limit in high-threat urban areas for a high-hazard flammable "
                "train whose tank cars are not all DOT-117 (49 CFR 174.310)."
            )
    barred = ", ".join(kind for kind in _PHASED_OUT if kind in kinds)
    if barred and commodity in ("crude-oil", "ethanol"):
        found.append(f"{barred} cars have been barred from crude oil and ethanol service since May 2025 at the latest.")
    general_service = ", ".join(kind for kind in (*_PHASED_OUT, "DOT-117") if kind in kinds)
    if general_service and commodity == "lpg":
        found.append(f"{general_service} cars are not pressure cars and cannot carry LPG.")
    away = places_from_engine(train)
    nearest = away[train.is_tank].min()
    if nearest == 1:
        found.append("A tank car stands next to a locomotive; at least one buffer car is required (49 CFR 174.85).")
    elif nearest < 6 <= away[allowed_positions(train)].min() and not train.unit:
        found.append(
            "A tank car is nearer than sixth from a locomotive, though the train is long enough (49 CFR 174.85)."
        )
    return found
