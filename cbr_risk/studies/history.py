"""Past derailments near a route, from FRA's records."""

import numpy as np
import pandas as pd

from cbr_risk import wording
from cbr_risk.readers.accidents import Accidents, one_per_accident
from cbr_risk.studies.community import nearest_on_route, require_map, track_within
from cbr_risk.studies.route_risk import RouteRisk

DERAILMENT = 1
NOT_COMPARABLE = (
    "These records cover all traffic on every track nearby, yards included. They cannot be compared with this train's "
    "expected derailments."
)
_TRACK_TYPES = {1: "main", 2: "yard", 3: "siding", 4: "industry"}


def _derailments(accidents: Accidents) -> pd.DataFrame:
    reports = accidents.reports
    return one_per_accident(reports[reports["serves accident history"] & (reports["type"] == DERAILMENT)])


def coverage(accidents: Accidents) -> str:
    """Which years the records span, and how many derailments cannot be placed."""
    found = _derailments(accidents)
    if found.empty:
        return "The files hold no derailments that can be placed on a map."
    years = f" from {found['year'].min():.0f} to {found['year'].max():.0f}" if found["year"].notna().any() else ""
    return (
        f"The files hold {wording.count(len(found), 'derailment')}{years}; "
        f"{wording.percent(found['lat'].isna().mean())} "
        "have no usable coordinates and cannot be placed."
    )


def derailments_near(result: RouteRisk, accidents: Accidents) -> pd.DataFrame:
    """One row per accident within `community.accident_miles` of the route, in route order."""
    require_map(result)
    found = _derailments(accidents).dropna(subset=["lat", "lon"])
    near = np.unique(
        track_within(result, found[["lon", "lat"]].to_numpy(), result.scenario.community.accident_miles)[0]
    )
    found = found.iloc[near].reset_index(drop=True)
    date = pd.to_datetime(found[["year", "month", "day"]], errors="coerce").dt.strftime("%Y-%m-%d").fillna("")
    found = found.assign(date=date, track=found["track_type"].map(_TRACK_TYPES).fillna(""))
    columns = [
        "date",
        "railroad",
        "station",
        "track",
        "speed_mph",
        "cars_derailed",
        "hazmat_released",
        "cause",
        "lon",
        "lat",
    ]
    located = found[columns].join(nearest_on_route(result, found[["lon", "lat"]].to_numpy())[["mile", "miles_away"]])
    return located.sort_values("mile").reset_index(drop=True)
