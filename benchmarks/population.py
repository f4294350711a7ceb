"""Bundled population against census block groups: `population.py CenPop2020_Mean_BG.txt`."""

import sys

import cbr_risk

#: The first five were among the routes looked at when the spread of towns was chosen. The others were not.
ROUTES = (
    ("Buffalo, NY", "Albany, NY"),
    ("Williston, ND", "Philadelphia, PA"),
    ("Chicago, IL", "New Orleans, LA"),
    ("Seattle, WA", "Minneapolis, MN"),
    ("Los Angeles, CA", "Houston, TX"),
    ("Portland, OR", "Bakersfield, CA"),
    ("St. Louis, MO", "San Antonio, TX"),
    ("Cincinnati, OH", "Jacksonville, FL"),
    ("Billings, MT", "Fort Worth, TX"),
    ("Memphis, TN", "Norfolk, VA"),
)


def main(block_groups: str) -> None:
    for stops in ROUTES:
        scenario = cbr_risk.Scenario.from_dict({"route": {"stops": stops}})
        ours, census = (
            cbr_risk.analyze(one).segments for one in (scenario, scenario.updated({"route.population": block_groups}))
        )
        mean, reference = (table["persons_exposed"] @ table["miles"] / table["miles"].sum() for table in (ours, census))
        found = census["share"] @ ours["hotspot"]
        print(f"| {' – '.join(stops)} | {mean:.0f} | {reference:.0f} | {mean / reference:.2f} | {found:.0%} |")


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
