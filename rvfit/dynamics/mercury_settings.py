"""The 26 settings of MERCURY's `param.in`, which are known by their place alone."""

from collections.abc import Sequence

from rvfit.data.cells import number

LABELS_AND_DEFAULTS = (
    ("algorithm", "hybrid"),
    ("start time (days)", ""),
    ("stop time (days)", ""),
    ("output interval (days)", ""),
    ("timestep (days)", ""),
    ("accuracy parameter", "1e-12"),
    ("stop after a close encounter", "no"),
    ("allow collisions", "yes"),
    ("include fragmentation", "no"),
    ("time in days or years", "years"),
    ("time relative to the start", "yes"),
    ("output precision", "high"),
    ("not used", "0"),
    ("include relativity", "no"),
    ("include a user's force", "no"),
    ("ejection distance (au)", ""),
    ("radius of the central body (au)", ""),
    ("central mass (solar)", ""),
    ("central J2", "0"),
    ("central J4", "0"),
    ("central J6", "0"),
    ("not used", "0"),
    ("not used", "0"),
    ("hybrid changeover (Hill radii)", "3"),
    ("steps between data dumps", "100000"),
    ("steps between periodic effects", "100"),
)
START, STOP, INTERVAL, STEP = 1, 2, 3, 4
RELATIVITY, USER_FORCE, EJECTION, RADIUS, MASS = 13, 14, 15, 16, 17
OBLATENESS = (18, 19, 20)


def setting(settings: Sequence[str], place: int) -> float | None:
    return number(settings[place]) if settings else None


def ejection_distance(settings: Sequence[str]) -> float | None:
    """In au."""
    return setting(settings, EJECTION)
