"""The one place where a number, its error and its unit become text."""

import math
from typing import NamedTuple

from rvfit.inference.draws import Interval
from rvfit.inference.empirical import EmpiricalFAP
from rvfit.inference.false_alarm import SMALLEST
from rvfit.orbits.masses import EARTH, JUPITER


class Unit(NamedTuple):
    """A unit to show a quantity in, and how many of it make the unit that the quantity is stored in."""

    label: str
    factor: float = 1.0


JUPITER_MASS = Unit("M_Jup")
EARTH_MASS = Unit("M_Earth", JUPITER / EARTH)
SOLAR_MASS = Unit("M_Sun", JUPITER)
_STORED = {
    "d": "period t_periastron t_conjunction",
    "m/s": "K",
    "deg": "omega M0 inclination node mutual_inclination",
    "M_Jup": "msini mass",
    "au": "a",
    "Earth's": "insolation",
    "K": "t_equilibrium",
}


def _last_digit(error: float) -> int:
    """The power of ten of an error's second digit."""
    return int(f"{error:.1e}".split("e")[1]) - 1


def measurement(value: float | None, error: float | None, factor: float = 1.0, *, fixed: bool = False) -> str:
    """`value` ± `error`, with the error to two digits and the value to the same decimal place."""
    if value is None:
        return ""
    value *= factor
    if fixed:
        return f"{value:.12g} (fixed)"
    if not error or not math.isfinite(error):
        return f"{value:.4f}" if abs(value) > 1e4 else f"{value:.5g}"
    error *= factor
    last = _last_digit(error)
    lead = int(f"{max(abs(value), error):e}".split("e")[1])
    last = max(last, lead - 15)
    if lead < -4 or last > 5:
        scale = 10.0**lead
        return f"({value / scale:z.{lead - last}f} ± {error / scale:.{lead - last}f})e{lead}"
    digits = max(-last, 0)
    return f"{round(value, -last):z.{digits}f} ± {round(error, -last):.{digits}f}"


def interval(found: Interval, factor: float = 1.0) -> str:
    """The median ± half the range; or, where the two sides differ by a fifth, with each of them."""
    below, above = (found.median - found.lower) * factor, (found.upper - found.median) * factor
    text = measurement(found.median, found.error, factor)
    if (
        not min(below, above) > 0
        or max(below, above) < 1.2 * min(below, above)
        or "e" in text + measurement(found.median * factor, min(below, above))
    ):
        return text
    middle = measurement(found.median * factor, min(below, above)).partition(" ")[0]
    last = _last_digit(min(below, above))
    above_text, below_text = (f"{round(side, -last):.{max(-last, 0)}f}" for side in (above, below))
    return f"{middle} (+{above_text} -{below_text})"


def rounded(value: float | None, digits: int) -> str:
    """To this many significant digits."""
    return "" if value is None else f"{float(f'{value:.{digits}g}'):g}"


def percentage(share: float | None) -> str:
    return "" if share is None else f"{rounded(100 * share, 2)}%"


def span(days: float | None) -> str:
    """A length of time, in the unit that suits it."""
    if days is None:
        return ""
    factor, unit = (1, "d") if days >= 2 else (24, "h") if days >= 1 / 24 else (1440, "min")
    return f"{days * factor:.{0 if days * factor >= 20 else 1}f} {unit}"


def short_unit(days: float) -> tuple[float, str]:
    """(how many make a day, the label) of the unit that suits a short time."""
    return (
        (1.0, "d")
        if days > 2
        else (24.0, "h")
        if days > 0.1
        else (1440.0, "min")
        if days > 0.002
        else (86400.0, "s")
    )


def short_span(days: float | None) -> str:
    factor, unit = short_unit(days or 0.0)
    return "" if days is None else f"{rounded(days * factor, 2)} {unit}"


def years(value: float | None, digits: int = 3) -> str:
    """A number of them, with its thousands set apart."""
    if value is None:
        return ""
    value = float(f"{value:.{digits}g}")
    return f"{value:,.0f}" if 1e4 <= value < 1e10 else f"{value:g}"


def with_unit(value: float | None, error: float | None, unit: Unit, *, fixed: bool = False) -> str:
    return f"{measurement(value, error, unit.factor, fixed=fixed)} {unit.label}".strip()


def probability(value: float | None) -> str:
    if value is None:
        return ""
    if value <= SMALLEST:
        return f"< {SMALLEST:.0e}"
    return f"{value:.2g}" if value >= 1e-3 else f"{value:.0e}".replace("e-0", "e-")


def empirical_probability(found: EmpiricalFAP | None) -> str:
    if found is None:
        return ""
    if not found.exceeded:
        return f"{probability(found.fap)} or less"
    return measurement(found.fap, found.error).replace(" ± ", " (±") + ")"


def trial_sets(found: EmpiricalFAP) -> str:
    return f"{found.trials} sets of {'shuffled residuals' if found.method == 'permutation' else 'Gaussian noise'}"


def mass_units(masses: list[float]) -> list[Unit]:
    """Jupiter masses always; the Earth's too for a small planet, and the Sun's for a star."""
    return (
        [JUPITER_MASS]
        + [EARTH_MASS] * any(m < 0.3 for m in masses)
        + [SOLAR_MASS] * any(m > 80 for m in masses)
    )


def time_unit(time: float) -> str:
    """Only a full Julian date can be called one; other times are in their file's own reckoning."""
    return "JD" if 2.3e6 < time < 2.6e6 else "d"


def sexagesimal(degrees: float, *, hours: bool = False) -> str:
    """A declination to a tenth of an arcsecond, or with `hours` a right ascension to a hundredth of a second."""
    ticks = round(degrees * 24_000) % 8_640_000 if hours else round(abs(degrees) * 36_000)
    minutes, rest = divmod(ticks, 6000 if hours else 600)
    seconds = f"{rest / 100:05.2f}" if hours else f"{rest / 10:04.1f}"
    return f"{'' if hours else '-' if degrees < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}:{seconds}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count or 'no'} {noun if count == 1 else plural or noun + 's'}"


def unit_of(key: str, otherwise: str = "") -> str:
    """The label of the unit that a planet's quantity is stored in."""
    return next((label for label, keys in _STORED.items() if key in keys.split()), otherwise)
