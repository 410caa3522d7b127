"""The flags that commands share, in groups."""

from pathlib import Path
from typing import Any

Flags = tuple[tuple[str, Any, str, str | None, str], ...]
"""Each has a keyword of the Python function, the flag's type, its name, the name of its value, and its help."""

MODEL: Flags = (
    ("planets", int, "--planets", "N", "Fit exactly N planets. By default a search decides."),
    ("periods", list[float], "--period", "DAYS", "Fit a planet near this period. Repeat it for several."),
    ("search", bool, "--search", None, "Look for more planets than those given."),
    ("max_planets", int, "--max-planets", "N", "Stop searching at N planets (default 10)."),
    (
        "max_fap",
        float,
        "--max-fap",
        "P",
        "Accept planets up to this false-alarm probability (default 0.001).",
    ),
    ("circular", bool, "--circular", None, "Fix every eccentricity at zero."),
    (
        "trend",
        int,
        "--trend",
        "0|1|2",
        "Fit a linear (1) or quadratic (2) trend, or none (0). A search decides.",
    ),
    ("jitter", bool, "--no-jitter", None, "Use the quoted errors alone: classical chi-square."),
    (
        "noise",
        str,
        "--noise",
        "NAME",
        "`jitter` (the default), `chi-square`, `student-t`, `nightly`, `moving-average`, `matern32`, "
        "`oscillator`, `rotation` or `quasi-periodic`.",
    ),
    (
        "separate_amplitudes",
        bool,
        "--separate-amplitudes",
        None,
        "One for each instrument, in a Gaussian process.",
    ),
    ("decorrelate", list[str], "--decorrelate", "COLUMN", "Fit a velocity in proportion to this index."),
    ("epoch", float, "--epoch", "JD", "The time of M0 (default: the first observation)."),
    ("min_period", float, "--min-period", "DAYS", "The shortest period (default 0.5)."),
    ("max_period", float, "--max-period", "DAYS", "The longest (default: three times the span of the data)."),
    ("config", Path, "--config", "FILE.toml", "Fixed values, bounds and priors. Flags take precedence."),
    ("seed", int, "--seed", "N", "For whatever is drawn at random (default 0)."),
)
NBODY: Flags = (
    ("nbody", bool, "--nbody", None, "Let the planets pull on one another, for their true masses."),
    (
        "inclination",
        float,
        "--inclination",
        "DEG",
        "Fix the inclination; 90 is edge-on. By default it is fitted.",
    ),
    ("coplanar", bool, "--non-coplanar", None, "Give each planet an inclination and a node of its own."),
    ("relativity", bool, "--relativity", None, "Add the relativistic advance of periastron."),
)
NEGATED = ("jitter", "coplanar")
STAR = tuple(
    entry
    for keyword, unit, text in (
        ("mstar", "M_SUN", "The stellar mass, for m sin i, a and N-body fits."),
        ("rstar", "R_SUN", "Its radius, for transits and insolation."),
        ("teff", "KELVIN", "Its temperature, for insolation and the habitable zone."),
        ("luminosity", "L_SUN", "Its luminosity, in place of the radius and temperature."),
    )
    for entry in (
        (keyword, float, f"--{keyword}", unit, text),
        (f"{keyword}_error", float, f"--{keyword}-error", unit, "The error of that."),
    )
)

READING = tuple(
    (keyword, list[str], f"--{keyword.replace('_', '-')}", value, text)
    for keyword, value, text in (
        ("columns", "T,RV,ERR[,INST]", "The names or numbers of the columns. One left empty is guessed."),
        ("rv_unit", "UNIT", "`m/s`, `km/s`, `cm/s` or `mm/s`, for velocities and errors."),
        ("error_unit", "UNIT", "The unit of the errors, if it differs."),
        (
            "time_offset",
            "DAYS",
            "Add this to the times as written; or `mjd`, `rjd`, `btjd`, `bkjd` or `years`.",
        ),
        ("star", "NAME", "Which star, of a table of several."),
        ("table", "N", "Which table, of a file of several."),
        ("format", "NAME", "The dialect, such as `table`, `ipac`, `cds` or `hires`."),
    )
)
REPAIR: Flags = (
    (
        "exclude",
        list[str],
        "--exclude",
        "WHAT",
        "Leave out a TIME, FROM..TO, an instrument, a file, repeats or flagged.",
    ),
    ("split_at", list[str], "--split-at", "[NAME=]TIME", "Give an instrument another offset from then on."),
    ("clip", float, "--clip", "SIGMAS", "Leave out rows this far from a robust fit."),
    ("bin", float, "--bin", "DAYS", "Average each instrument's rows over this long."),
)

SCALE: Flags = (
    (
        "time_scale",
        str,
        "--time-scale",
        "NAME",
        "`utc`, `hjd-utc`, `bjd-utc` or `bjd-tdb`, in place of what the file says.",
    ),
    ("ra", str, "--ra", "DEG", "The star's right ascension, or hh:mm:ss. With it, times become BJD_TDB."),
    ("dec", str, "--dec", "DEG", "Its declination."),
)
EVENT: Flags = (
    (
        "event_period",
        list[str],
        "--event-period",
        "[NAME=]DAYS",
        "The period that numbers events which have no epoch.",
    ),
    (
        "exclude_event",
        list[str],
        "--exclude-event",
        "WHAT",
        "Leave out the event at this time, or this planet.",
    ),
    ("columns", list[str], "--columns", "T,ERR[,EPOCH,PLANET,TYPE]", "The names or numbers of the columns."),
    ("error_unit", list[str], "--error-unit", "UNIT", "`d`, `h`, `min` or `s`."),
)
CURVE: Flags = (
    ("columns", list[str], "--columns", "T,FLUX[,ERR]", "The names or numbers of the columns."),
    ("magnitudes", bool, "--magnitudes", None, "The values are magnitudes."),
    ("flux", bool, "--flux", None, "They are fluxes."),
)
POSITION: Flags = (
    (
        "body",
        list[str],
        "--body",
        "NAME",
        "Which one, if the file has several. Repeat it for one with two names.",
    ),
    ("observatories", Path, "--observatories", "FILE", "More observatory codes, listed as the MPC does."),
    ("columns", list[str], "--columns", "T,RA,DEC[,ERR,SITE]", "The names or numbers of a table's columns."),
)
TABLE = tuple(one for one in READING if one[0] in ("time_offset", "table", "format"))
COMPANION: Flags = (
    ("mstar", float, "--mstar", "M_SUN", "The mass of all that eclipses: both stars of a binary together."),
    ("mstar_error", float, "--mstar-error", "M_SUN", "The error of that."),
    (
        "trend",
        int,
        "--trend",
        "1|2",
        "A linear or a quadratic ephemeris beside the companions. The data decide.",
    ),
    ("planets", int, "--planets", "N", "Fit exactly N companions. By default a search decides."),
    ("periods", list[float], "--period", "DAYS", "Fit a companion near this period. Repeat it for several."),
    ("max_planets", int, "--max-planets", "N", "Stop searching at N companions (default 3)."),
    ("noise", str, "--noise", "NAME", "`jitter` (the default), `chi-square` or `student-t`."),
    ("min_period", float, "--min-period", "DAYS", "The shortest period (default: four orbits)."),
    *(one for one in MODEL if one[0] in ("max_fap", "circular", "jitter", "max_period", "seed")),
)
