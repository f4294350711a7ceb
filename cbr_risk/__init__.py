"""Route risk of moving crude oil and other hazardous materials by rail.

    >>> import cbr_risk
    >>> result = cbr_risk.analyze(cbr_risk.Scenario.from_dict({"route": {"stops": ["Buffalo, NY", "Albany, NY"]}}))

The names in `__all__` are the public API. The equations are in `cbr_risk.model`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cbr_risk.errors import InputError
from cbr_risk.version import __version__

if TYPE_CHECKING:
    from cbr_risk.readers.download import download
    from cbr_risk.reports.export import export
    from cbr_risk.scenario import Scenario
    from cbr_risk.studies.alternatives import alternative_routes
    from cbr_risk.studies.budget import plan_budget
    from cbr_risk.studies.calibration import calibrate
    from cbr_risk.studies.community import place_risk, receptors_at_risk, risk_by_area, spot_brief
    from cbr_risk.studies.compare import compare
    from cbr_risk.studies.derailment import compare_placements, derailment
    from cbr_risk.studies.mitigation import mitigate
    from cbr_risk.studies.portfolio import batch
    from cbr_risk.studies.route_risk import RouteRisk, analyze
    from cbr_risk.studies.service import compare_service
    from cbr_risk.studies.uncertainty import intervals, tornado

# Loaded on first use, so that `cbr-risk --help` and a notebook that wants one equation do not wait for the GIS stack.
_HOMES = {
    "readers.download": ("download",),
    "reports.export": ("export",),
    "scenario": ("Scenario",),
    "studies.alternatives": ("alternative_routes",),
    "studies.budget": ("plan_budget",),
    "studies.calibration": ("calibrate",),
    "studies.community": ("place_risk", "receptors_at_risk", "risk_by_area", "spot_brief"),
    "studies.compare": ("compare",),
    "studies.derailment": ("compare_placements", "derailment"),
    "studies.mitigation": ("mitigate",),
    "studies.portfolio": ("batch",),
    "studies.route_risk": ("RouteRisk", "analyze"),
    "studies.service": ("compare_service",),
    "studies.uncertainty": ("intervals", "tornado"),
}

__all__ = [
    "InputError", "RouteRisk", "Scenario", "__version__", "alternative_routes", "analyze", "batch", "calibrate",
    "compare", "compare_placements", "compare_service", "derailment", "download", "export", "intervals",
    "mitigate", "place_risk", "plan_budget", "receptors_at_risk", "risk_by_area", "spot_brief",
    "tornado",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cbr_risk.{module}"), name)
    raise AttributeError(f"module 'cbr_risk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
