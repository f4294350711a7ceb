"""The bundled tables, which data/build_assets.py makes."""

from functools import cache
from pathlib import Path

import pandas as pd

ASSETS = Path(__file__).parent.parent / "assets"


@cache
def bundled_table(name: str) -> pd.DataFrame:
    return pd.read_parquet(ASSETS / f"{name}.parquet")
