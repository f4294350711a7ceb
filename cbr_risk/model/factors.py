"""The 27 route analysis factors of 49 CFR part 172, appendix D, by their keys in a scenario."""

from types import MappingProxyType

FACTORS = MappingProxyType(
    {
        "volume": "Volume of hazardous material",
        "traffic_density": "Rail traffic density",
        "trip_length": "Trip length",
        "facilities": "Railroad facilities",
        "track": "Track type, class and maintenance",
        "grade_curvature": "Grade and curvature",
        "signals": "Signals and train control",
        "detectors": "Wayside hazard detectors",
        "crossings": "Grade crossings",
        "single_double": "Single or double track",
        "turnouts": "Turnouts",
        "iconic_targets": "Iconic targets",
        "environment": "Environmentally sensitive areas",
        "population": "Population density",
        "venues": "Venues",
        "response": "Emergency response capability",
        "high_consequence": "High-consequence areas",
        "passenger_traffic": "Passenger traffic",
        "speed": "Speed of trains",
        "storage_repair": "En-route storage or repair",
        "threats": "Known threats",
        "measures": "Measures in place",
        "alternatives": "Practicable alternative routes",
        "incidents": "Past incidents",
        "transit_time": "Time in transit",
        "crew_training": "Crew training and skill",
        "congestion": "Network traffic and congestion",
    }
)
