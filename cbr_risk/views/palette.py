"""Colours. Risk runs from light to dark, so it survives colour blindness and grey print."""

import numpy as np

from cbr_risk import wording
from cbr_risk.arrays import FloatArray

RISK = ("#e6c35c", "#f0953f", "#dd5a3a", "#ad2460", "#57146e")
#: Okabe and Ito's set, for things that differ in kind.
KINDS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
INK, MUTED, ACCENT, ALERT = "#1c2530", "#9aa5b1", "#0b5c8a", "#c23b22"
LAND, WATER, BORDER, TRACK = "#f7f6f1", "#dbe8f0", "#c5c2b8", "#c0c5cb"


def risk_breaks(risk_per_mile: FloatArray) -> FloatArray:
    """Four round class limits, each about three times the last, that end below the highest values."""
    ladder = np.outer(10.0 ** np.arange(-24, 12), [1, 3]).ravel()
    top = np.quantile(risk_per_mile, 0.99) or risk_per_mile.max() or 1.0
    end = int(np.clip(np.searchsorted(ladder, top), 4, len(ladder)))
    return ladder[end - 4 : end]


def risk_colours(risk_per_mile: FloatArray, breaks: FloatArray) -> list[str]:
    return np.array(RISK)[np.searchsorted(breaks, risk_per_mile, side="right")].tolist()


def risk_labels(breaks: FloatArray) -> list[str]:
    text = [wording.number(value, 1) for value in breaks]
    return [f"under {text[0]}", *(f"{text[i]} to {text[i + 1]}" for i in range(3)), f"{text[3]} and over"]
