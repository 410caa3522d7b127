"""`midtime`: the mid-times of the transits and eclipses in a light curve."""

import math
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_MIDTIMES, MAX_TIME
from rvfit._units import as_count, as_float, as_positive
from rvfit.data.dates import SECONDS
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.readers import load_light_curve
from rvfit.data.timed.scales import Conversion
from rvfit.data.timed.timings import TimingData
from rvfit.inference.levenberg import Point
from rvfit.timing.midtimes.group import Group, Windows
from rvfit.timing.midtimes.red_noise import refine
from rvfit.timing.midtimes.result import Fitted, MidTime, MidTimes
from rvfit.timing.midtimes.shapes import DURATION, SHAPES
from rvfit.timing.midtimes.timer import Timer

NOISES = ("correlated", "white")
_ALTERNATING = 5.0  # sigma
_MISFIT = 1.5  # times the scatter from point to point


def midtime(
    source: Any,
    *,
    model: str | None = None,
    trend: int | None = None,
    noise: str = "correlated",
    exposure: float | None = None,
    at: Sequence[float] | float | None = None,
    duration: float | None = None,
    clip: float | None = None,
    time_scale: str | None = None,
    ra: Any = None,
    dec: Any = None,
    progress: Callable[[str], None] | None = None,
) -> MidTimes:
    """Find the transits and eclipses in a light curve, and time each. `source` is a file or a `LightCurve`.

    Args:
        model: "transit" is a dark disc on a limb-darkened star, and "discs" two uniform ones. By default, the better.
        trend: The degree of each event's baseline: 0, 1 or 2. By default the data choose between the last two.
        noise: "white" leaves correlated noise out of the errors.
        exposure: In seconds, for the smearing. By default the file's, or else the step between points.
        at, duration: Rough mid-times and their length in days, for events that are not found unaided.
        clip: Leave out points that are this many standard deviations from the model.
        time_scale, ra, dec: As for `load_times`. With a position, the mid-times are converted to BJD_TDB.
    """
    if model is not None and model not in SHAPES:
        raise InputError._unknown("model (--model)", model, SHAPES)
    if noise not in NOISES:
        raise InputError._unknown("noise (--noise)", noise, NOISES)
    degrees = [1, 2] if trend is None else [as_count(trend, "the trend (--trend)", 0, 2)]
    if clip is not None and as_positive(clip, "", "--clip") < 2:
        raise InputError(f"--clip is {clip:g}, but must be 2 or more standard deviations.")
    conversion, report = Conversion(time_scale, ra, dec), progress or (lambda _: None)
    curve = source if isinstance(source, LightCurve) else load_light_curve(source)
    exposure = (
        as_float(exposure, "s", "--exposure") if exposure is not None else curve.exposure or curve.cadence
    )
    if not 0 <= exposure <= SECONDS:
        raise InputError(f"--exposure is {exposure:g}, but must be in seconds, up to a day.")
    timer = Timer(curve, [model] if model else list(SHAPES), degrees, exposure / SECONDS, clip)

    report("Looking for events")
    groups, notices = timer.dips(at, duration)
    if (count := sum(map(len, groups))) > MAX_MIDTIMES:
        raise curve._error(
            f"{count} events are more than the limit of {MAX_MIDTIMES}. Split the light curve."
        )
    events, fitted = list[MidTime](), []
    for k, dips in enumerate(groups):
        report(f"Timing {len(dips)} events")
        others = [dip for group in groups if group is not dips for dip in group]
        if found := timer.fit(dips, others):
            own, more = _timed(*found, string.ascii_lowercase[k + 1], correlated=noise == "correlated")
            if not all(0 < one.error < MAX_TIME for one in own):
                notices.append(
                    Notice("dropped_events", f"No event fits the dips like that at {dips[0].time:.4f}.")
                )
                continue
            fitted.append(Fitted(found[0], found[1].values, list(range(len(events), len(events) + len(own)))))
            events, notices = events + own, notices + more
    if not events:
        raise curve._error(
            "no event could be timed: there is no dip there, or too few points lie around it. "
            "Check --at, --duration and --magnitudes."
        )

    order = np.argsort([event.time for event in events])
    file = curve.provenance[0].file if curve.provenance else None
    times, scale, converted = conversion.applied(
        np.array([events[k].time for k in order]), curve.time_scale or "", curve.star, file
    )
    timings, events = _numbered(
        curve, [replace(events[k], time=float(t)) for k, t in zip(order, times, strict=True)], scale
    )
    return MidTimes(
        curve=curve,
        events=tuple(events),
        times=timings,
        exposure=exposure,
        time_scale=scale or None,
        warnings=(*curve.warnings, *converted, *notices, *timer.notices),
        _fitted=tuple(one._replace(places=order.argsort()[one.places].tolist()) for one in fitted),
    )


def _timed(group: Group, point: Point, name: str, *, correlated: bool) -> tuple[list[MidTime], list[Notice]]:
    values, size, windows = point.values, group.size, group.windows
    found = refine(group, values, point.residuals, correlated=correlated)
    # What is not known of the shape matters for an event that is seen only in part.
    curvature = group.expand(point)[0]
    norms = np.sqrt(curvature.diagonal()) + 1e-100
    variances = (
        np.linalg.pinv(curvature / np.outer(norms, norms), 1e-12, hermitian=True).diagonal() / norms**2
    )
    widening = np.sqrt(np.maximum(variances[size:] * norms[size:] ** 2, 1))
    depth = float(group.shape.dip(np.zeros(1), values[:size])[0])
    redness = float(np.median(found.errors[:, 0] / found.white_error))
    events = [
        MidTime(
            time=float(windows.origin[k] + values[size + k] + found.shifts[k, 0]),
            error=float(found.errors[k, 0] * widening[k]),
            depth=depth * float(1 + found.shifts[k, 1]),
            duration=float(values[DURATION]),
            depth_error=depth * float(found.errors[k, 1]),
            duration_error=math.sqrt(variances[DURATION]) * found.scale * redness,
            flat_duration=group.shape.flat_duration(values),
            white_error=float(found.white_error[k] * widening[k]),
            planet=name,
            cycle=None,
            secondary=False,
            model=group.shape.name,
            trend=group.degree,
        )
        for k in range(windows.origin.size)
    ]
    notices = list(_doubts(events, windows, values[size:]))
    if _alternate(events):
        message = (
            f"The depths of the events like that at {events[0].time:.4f} alternate. They may be a binary's primary and "
            "secondary minima, whose period is twice their spacing. Give `rvfit oc` that with --event-period."
        )
        notices.append(Notice("alternating_depths", message))
    if found.scale > _MISFIT:
        message = (
            f"Around the events like that at {events[0].time:.4f}, the model leaves {found.scale:.2g} times the noise. "
            "The star varies, or they are no transits or eclipses. Look at --plot."
        )
        notices.append(Notice("poor_fit", message))
    return events, notices


def _alternate(events: list[MidTime]) -> bool:
    if (steps := np.diff([one.depth for one in events])[::2]).size < 3:
        return False
    error = max(float(np.std(steps)), 1.4 * events[1].depth_error) / math.sqrt(steps.size)
    return abs(float(np.mean(steps))) > _ALTERNATING * error


def _doubts(events: list[MidTime], windows: Windows, offsets: Floats) -> Iterator[Notice]:
    contacts = np.abs(np.abs(phase := (windows.t - offsets[windows.event]) / events[0].duration) - 0.5) < 0.2
    sides = [np.add.reduceat(contacts & (sign * phase > 0), windows.starts) > 0 for sign in (1, -1)]
    for kind, chosen, text in (
        (
            "weak_event",
            [not one.depth > 5 * one.depth_error for one in events],
            "are under 5 sigma deep, so their errors may be too small",
        ),
        (
            "partial_event",
            ~(sides[0] & sides[1]),
            "lack their ingress or egress, so they lean on the shape and the trend",
        ),
    ):
        if times := [f"{event.time:.4f}" for event, is_one in zip(events, chosen, strict=True) if is_one]:
            yield Notice(kind, f"The events at {', '.join(times[:5])}{', ...' * (len(times) > 5)} {text}.")


def _numbered(curve: LightCurve, events: list[MidTime], scale: str) -> tuple[TimingData, list[MidTime]]:
    """A kind of event that keeps one phase of the strongest kind's period is its secondary eclipse."""
    time, error = np.array([(event.time, event.error) for event in events]).T
    names, secondary = np.array([event.planet for event in events]), np.zeros(len(events), dtype=bool)
    first, *others = sorted(set(names.tolist()))

    def timings() -> TimingData:
        origins = [replace(one, notes={**one.notes, "time_scale": scale}) for one in curve.provenance]
        about: dict[str, Any] = {"star": curve.star, "provenance": origins, "simulated": curve.simulated}
        try:
            return TimingData(time, error, names, secondary=secondary, **about)
        except InputError:  # events that look alike may yet be of two planets
            return TimingData(time, error, names, secondary=secondary, cycle=0 * time, **about)

    period = timings()._line(first).period
    for name in others if np.isfinite(period) else ():
        turns = np.exp(2j * np.pi * time[names == name] / period)
        if np.abs(np.angle(turns / turns.mean())).max() < 0.1 and 3 * turns.size >= np.sum(names == first):
            secondary, names = names == name, np.where(names == name, first, names)
            break
    letters = dict(zip(sorted(set(names.tolist())), string.ascii_lowercase[1:], strict=False))
    names = np.array([letters[name] for name in names.tolist()])
    found = timings()
    known = {name: np.isfinite(found._line(name).period) for name in found.planets}
    return found, [
        replace(event, planet=name, cycle=int(cycle) if known[name] else None, secondary=behind)
        for event, name, cycle, behind in zip(
            events, names.tolist(), found.cycle.tolist(), secondary.tolist(), strict=True
        )
    ]
