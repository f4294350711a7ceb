"""Numbers as a planner would say them."""

import math
from collections.abc import Iterable


def number(value: float, digits: int = 3) -> str:
    """`digits` significant digits, with thousands separators and no exponent above a millionth."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    if abs(value) < 1e-6:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def people(value: float) -> str:
    """A head count: never a fraction, and never zero unless it is."""
    return "under 1" if 0 < value < 0.5 else number(round(value))


def miles(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else number(value)


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage. One just short of the whole does not round up to it."""
    text = number(100 * share, digits)
    if text == "100" and share < 1 - 1e-9:
        return f"{math.floor(1000 * share) / 10:g}%"
    return f"{text}%"


def change(ratio: float) -> str:
    """A ratio as a signed percentage change."""
    if not math.isfinite(ratio):
        return "n/a"
    return "same" if abs(ratio - 1) < 5e-5 else f"{'+' if ratio > 1 else '−'}{percent(abs(ratio - 1))}"


def years(per_year: float) -> str:
    """The mean interval in years between events of this yearly frequency."""
    return number(1 / per_year) if per_year > 0 else "never"


def once_every(per_year: float, event: str = "release") -> str:
    if per_year <= 0:
        return f"no {event}"
    return f"one {event} every {years(per_year)} years" if per_year < 0.99 else f"{number(per_year)} {event}s a year"


def odds(chance: float) -> str:
    if chance <= 0:
        return "none"
    return percent(chance) if chance >= 0.1 else f"1 in {number(1 / chance, 2)}"


def distance(value_miles: float) -> str:
    if value_miles == 0.5:
        return "half a mile"
    if value_miles < 0.25:
        return f"{number(value_miles * 5280, 2)} feet"
    return "1 mile" if number(value_miles) == "1" else f"{miles(value_miles)} miles"


def dollars(value: float) -> str:
    return f"${value:,.0f}"


def count(value: int, noun: str) -> str:
    return f"{value:,} {noun}{'' if value == 1 else 's'}"


def listing(items: Iterable[object], limit: int = 8, separator: str = ", ") -> str:
    """Items joined, with the overflow counted."""
    texts = [str(item) for item in items]
    rest = len(texts) - limit
    return separator.join(texts[:limit]) + (f" and {rest:,} more" if rest > 0 else "")


def printable(text: str, otherwise: str = "") -> str:
    """The text with `otherwise` for each control character, which XML refuses and a terminal obeys."""
    return "".join(character if character.isprintable() else otherwise for character in text)
