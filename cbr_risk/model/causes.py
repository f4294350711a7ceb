"""Cause-based derailment rates for unit and manifest trains (Kang 2022, section 3.1 and appendices A and B)."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Metric = Literal["train-miles", "ton-miles", "car-miles"]
TRAIN: Metric = "train-miles"
TON: Metric = "ton-miles"
CAR: Metric = "car-miles"


class CauseGroup(NamedTuple):
    """Derailments in 1996-2018. Kang 2022 does not give `metric`: it is a model-labelled assumption."""

    name: str
    metric: Metric
    unit_mainline: int
    manifest_mainline: int
    unit_terminal: int
    manifest_yard: int


CAUSE_GROUPS = tuple(
    CauseGroup(*row)
    for row in (
        ("Broken rails or welds", TON, 440, 639, 224, 685),
        ("Buckled track", TON, 152, 147, 6, 11),
        ("Track geometry (not wide gauge)", TON, 141, 391, 27, 141),
        ("Wide gauge", TON, 87, 186, 106, 625),
        ("Roadbed defects", TON, 71, 82, 18, 51),
        ("Turnout defects: switches", TON, 65, 142, 105, 486),
        ("Turnout defects: frogs", TON, 5, 20, 2, 28),
        ("Miscellaneous track and structure defects", TON, 50, 98, 29, 155),
        ("Joint bar defects", TON, 46, 70, 7, 10),
        ("Other rail and joint defects", TON, 40, 51, 10, 16),
        ("Rail defects at bolted joint", TON, 30, 51, 13, 37),
        ("Broken wheels (car)", CAR, 230, 173, 2, 8),
        ("Bearing failure (car)", CAR, 182, 343, 2, 1),
        ("Other axle or journal defects (car)", CAR, 152, 64, 0, 0),
        ("Other wheel defects (car)", CAR, 70, 164, 19, 70),
        ("Lading problems", CAR, 46, 211, 11, 79),
        ("Coupler defects (car)", CAR, 41, 184, 0, 56),
        ("Side bearing and suspension defects (car)", CAR, 36, 164, 8, 59),
        ("Truck structure defects (car)", CAR, 27, 25, 0, 4),
        ("Centerplate or car body defects (car)", CAR, 22, 148, 2, 28),
        ("All other car defects", CAR, 22, 62, 3, 18),
        ("Stiff truck (car)", CAR, 15, 85, 12, 54),
        ("Other brake defect (car)", CAR, 14, 64, 1, 15),
        ("Brake rigging defect (car)", CAR, 12, 35, 4, 14),
        ("Track-train interaction, hunting (car)", CAR, 10, 58, 0, 1),
        ("Undesired emergency braking (car or locomotive)", CAR, 1, 10, 1, 1),
        ("Air hose defect (car)", CAR, 1, 33, 0, 2),
        ("Handbrake defects (car)", CAR, 0, 2, 1, 4),
        ("Trailer or container on flatcar defects", CAR, 0, 5, 0, 0),
        ("Obstructions", TRAIN, 98, 243, 0, 4),
        ("Track-train interaction", TRAIN, 58, 212, 9, 150),
        ("Other miscellaneous", TRAIN, 56, 145, 26, 206),
        ("Use of switches", TRAIN, 38, 182, 79, 766),
        ("Train handling (not brakes)", TRAIN, 32, 324, 13, 407),
        ("Non-traffic, weather causes", TRAIN, 31, 44, 5, 22),
        ("Extreme weather", TRAIN, 0, 0, 2, 13),
        ("Train speed", TRAIN, 28, 94, 12, 183),
        ("Miscellaneous human factors", TRAIN, 21, 58, 8, 37),
        ("Switching rules", TRAIN, 15, 55, 42, 908),
        ("Failure to obey or display signals", TRAIN, 14, 39, 3, 10),
        ("Handbrake operations", TRAIN, 12, 49, 7, 195),
        ("Locomotive electrical and fires", TRAIN, 11, 23, 2, 1),
        ("Brake operation (main line)", TRAIN, 9, 163, 2, 136),
        ("Mainline rules", TRAIN, 9, 23, 1, 26),
        ("Signal failures", TRAIN, 8, 35, 5, 63),
        ("Locomotive trucks, bearings and wheels", TRAIN, 8, 63, 3, 12),
        ("All other locomotive defects", TRAIN, 3, 35, 3, 12),
        ("Brake operations (other)", TRAIN, 2, 6, 1, 15),
        ("Employee physical condition", TRAIN, 1, 2, 0, 4),
        ("Radio communications error", TRAIN, 0, 12, 0, 48),
    )
)


def mainline_by_cause(unit: bool, gross_tons: float, railcars: int, metrics: Mapping[str, Metric]) -> dict[str, float]:
    """Derailments per train-mile from each cause group (Kang 2022, eq. 1-3 and Table 2).

    `metrics` overrides the assumed metric of the groups it names.
    """
    per_train, per_ton, per_car = (0.85e-6, 0.10e-9, 8.14e-9) if unit else (0.67e-6, 0.14e-9, 11.39e-9)
    rate = {TRAIN: per_train, TON: per_ton * gross_tons, CAR: per_car * railcars}
    counts = [group.unit_mainline if unit else group.manifest_mainline for group in CAUSE_GROUPS]
    return {
        group.name: rate[metrics.get(group.name, group.metric)] * count / sum(counts)
        for group, count in zip(CAUSE_GROUPS, counts, strict=True)
    }


def train_based_share(unit: bool, metrics: Mapping[str, Metric]) -> float:
    """Share of arrival and departure derailments that scale with trains; the rest scale with cars (Table B.1)."""
    counts = [(g.unit_terminal if unit else g.manifest_yard, metrics.get(g.name, g.metric)) for g in CAUSE_GROUPS]
    return sum(count for count, metric in counts if metric == TRAIN) / sum(count for count, _ in counts)
