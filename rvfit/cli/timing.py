"""The commands that work on the times of transits and eclipses."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli.options import (
    Debug,
    Json,
    Out,
    Plot,
    file_option,
    option,
    with_companion_flags,
    with_curve_flags,
    with_model_flags,
    with_narrow,
    with_timing_flags,
)
from rvfit.cli.session import Output, progress

Times = Annotated[
    list[str],
    typer.Argument(metavar="TIMES", help="Files of mid-times: .tds, or a table of planet, epoch, tmid, err."),
]
Planet = Annotated[
    str | None, typer.Option(metavar="NAME", help="Whose times, if the files have several planets.")
]


def _drawn(value: str, text: str) -> Any:
    return option(value, text, "The light curve")


@with_curve_flags
def midtime(
    source: Annotated[
        str,
        typer.Argument(
            metavar="LIGHTCURVE", help="A table of time, flux and error; or FITS from TESS or Kepler."
        ),
    ],
    reading: dict[str, Any],
    model: Annotated[
        str | None,
        option("NAME", "`transit` (limb-darkened) or `discs` (two uniform ones). By default, the better."),
    ] = None,
    trend: Annotated[
        int | None, option("0|1|2", "The degree of each event's baseline. By default 1 or 2.")
    ] = None,
    noise: Annotated[str, option("NAME", "`correlated`, or `white`.")] = "correlated",
    exposure: Annotated[
        float | None, option("SECONDS", "By default the file's, or the step between points.")
    ] = None,
    at: Annotated[
        list[float] | None, option("T", "A rough mid-time, in place of the search. Repeat it.")
    ] = None,
    duration: Annotated[float | None, option("DAYS", "The rough length of those events.")] = None,
    clip: Annotated[float | None, option("SIGMAS", "Leave out points this far from the model.")] = None,
    out: Annotated[
        Path | None, file_option("Save the times for oc and ttv: as .json, .tds, or else CSV.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Measure the mid-times of the transits and eclipses in a light curve."""
    from rvfit.data.timed.readers import light_curve_from

    (output := Output(out, plot, as_json)).check()
    if reading.pop("flux", False):
        if reading.get("magnitudes"):
            raise InputError("--flux and --magnitudes contradict each other. Give one.")
        reading["magnitudes"] = False
    scale = {key: reading.pop(key) for key in ("time_scale", "ra", "dec") if key in reading}
    output.begin(curve := light_curve_from(source, reading), [source])
    options: dict[str, Any] = {
        "model": model,
        "trend": trend,
        "noise": noise,
        "exposure": exposure,
        "clip": clip,
    }
    with progress() as report:
        result = rvfit.midtime(curve, at=at or None, duration=duration, progress=report, **options, **scale)
    output.deliver(result)


def _opened(output: Output, sources: list[str], reading: dict[str, Any]) -> "rvfit.TimingData":
    from rvfit.data.timed.readers import times_from

    output.check()
    times = times_from(sources, reading)
    output.begin(times, [*sources, *(origin.file for origin in times.provenance)])
    return times


@with_timing_flags
@with_companion_flags
def oc(
    sources: Times,
    timing: dict[str, Any],
    model: dict[str, Any],
    planet: Planet = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Fit ephemerides to mid-times, and search the O-C for companions by the light-travel time."""
    times = _opened(output := Output(out, plot, as_json), sources, timing)
    with progress() as report:
        result = rvfit.oc(times, planet=planet, progress=report, **model)
    output.deliver(result)


@with_timing_flags
@with_model_flags
def ttv(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="TIMES [RV...]", help="Mid-times and then any velocities; a .sys file; or a saved fit."
        ),
    ],
    reading: dict[str, Any],
    timing: dict[str, Any],
    model: dict[str, Any],
    timing_noise: Annotated[
        str | None,
        option("NAME", "For the times alone: `chi-square` (the default), `jitter` or `student-t`."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="T", help="Predict from this JD or ISO date (default: now)."),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="T", help="To this one (default: three orbits later).")
    ] = None,
    no_scan: Annotated[
        bool, typer.Option("--no-scan", help="Do not scan for a lone planet's perturber.")
    ] = False,
    mplanet: Annotated[float | None, option("M_JUP", "The lone planet's mass, for the scan.")] = None,
    out: Annotated[Path | None, file_option("Save the fit, for sample, transits and evolve.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Weigh planets by their transit times, and predict more.

    Several planets get an N-body fit, with no first guess. For a lone one, unseen perturbers are scanned for, from
    --min-period to --max-period. --period adds a planet that has no times, and --noise student-t discounts outliers.
    There is no search for planets, and by default the times have no jitter. Several planets need --mstar.
    """
    output = Output(out, plot, as_json)
    source = output.open(sources, reading | timing | {"timed": True}, model.get("config"), saves="fit")
    model |= {} if timing_noise is None else {"timing_noise": timing_noise}
    with progress() as report:
        result = rvfit.ttv(
            source, start=start, end=end, scan=not no_scan, mplanet=mplanet, progress=report, **model
        )
    output.deliver(result)


@with_timing_flags
@with_narrow
def moon(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TIMES]", help="Mid-times, in place of --amplitude and --period."),
    ] = None,
    *,
    timing: dict[str, Any],
    mplanet: Annotated[float, option("M_JUP", "The planet's mass.")],
    mstar: Annotated[float | None, option("M_SUN", "The star's mass.")] = None,
    amplitude: Annotated[float | None, option("SECONDS", "The timing variation, from peak to peak.")] = None,
    limit: Annotated[bool, typer.Option("--limit", help="That amplitude is an upper limit.")] = False,
    period: Annotated[float | None, option("DAYS", "The planet's period.")] = None,
    measured: Annotated[
        str | None, option("HOW", "How were the times measured? `template` (a fitted transit) or `centroid`.")
    ] = None,
    rplanet: Annotated[
        float | None, option("R_JUP", "The planet's radius, for the Roche limits and the light curve.")
    ] = None,
    rstar: Annotated[float | None, option("R_SUN", "The star's radius, for the light curve.")] = None,
    density_ratio: Annotated[float, option("RATIO", "The moon's density over the planet's.")] = 1.0,
    distance: Annotated[
        float | None, option("KM", "From the planet (default: a third of the Hill radius).")
    ] = None,
    planet: Planet = None,
    radius_ratio: Annotated[
        float | None, _drawn("RATIO", "The moon's radius over the planet's (default: as found).")
    ] = None,
    phase: Annotated[
        float | None, _drawn("DEG", "The moon's angle at mid-transit; at 90, the default, it leads.")
    ] = None,
    impact: Annotated[float | None, _drawn("B", "The impact parameter (default 0).")] = None,
    tilt: Annotated[float | None, _drawn("DEG", "Of the moon's orbit from edge-on (default 0).")] = None,
    limb_darkening: Annotated[float | None, _drawn("U", "Linear (default 0.6).")] = None,
    curve: Annotated[Path | None, file_option("Save the simulated light curve as CSV.")] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """The size and mass of a moon, or their limits, from a timing amplitude. --plot draws its transit."""
    own = dict(locals())
    (output := Output(out, plot, as_json, files={"save_light_curve": curve})).check()
    times = _opened(output, sources, timing) if sources else None
    others = ("sources", "timing", "curve", "out", "plot", "as_json", "debug")
    result = rvfit.moon(
        times, **{key: value for key, value in own.items() if key not in others and value is not None}
    )
    if plot or curve:
        result.light_curve()  # what it lacks is said before anything is written
    output.deliver(result)
