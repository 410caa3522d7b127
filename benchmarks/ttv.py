"""TRAPPIST-1's seven masses with no first guess, and its transit times against TTVFast at equal accuracy.

pip install ".[bench]" && python benchmarks/ttv.py

TTVFast gets the longest step at which its worst time is within 0.5 s of IAS15's; no step brings it below 0.35 s.
rvfit keeps the step of its fit. The time that TTVFast's Python wrapper takes to pack the result is not counted.
"""

import common  # isort: skip

import json
import time
import warnings
from functools import partial

import numpy as np
import ttvfast
from nbody import TTVFAST_G, ttvfast_planets
from oracle import sky_crossings

import rvfit
from rvfit.orbits.masses import DAY, EARTH, JUPITER, G

MSTAR, BATCH, ACCURACY = 0.09, 128, 0.5


def masses(verdicts, folder):
    published = json.loads((folder / "answers.json").read_text())["trappist1"]["planets"]
    times, start = rvfit.load_times(folder / "trappist1_times.csv"), time.perf_counter()
    # TTVFast needs a run-up before the first transit.
    fit = rvfit.ttv(times, mstar=MSTAR, noise="student-t", epoch=times.time.min() - 1).fit
    verdicts.check("minutes for the fit", (time.perf_counter() - start) / 60, at_most=30)
    for planet in fit.planets:
        mass, own = np.array([planet.mass, planet.errors["mass"]]) * JUPITER / EARTH
        truth, error = published[planet.name]["mass_mearth_at_0.09_msun"]
        detail = f"{mass:.3f} ± {own:.3f} against {truth:.3f} ± {error:.3f} Earth masses"
        verdicts.check(
            f"published sigmas off, {planet.name}", abs(mass - truth) / error, at_most=2, detail=detail
        )
    return fit


def speed(verdicts, fit):
    model, days = fit.model, fit.times.time - fit.epoch
    planets, span = ttvfast_planets(fit.system()), days.max() + 0.5
    for planet in planets:  # its z points at the observer
        planet.argument += 180
    names = [planet.name for planet in sorted(fit.planets, key=lambda planet: planet.period)]

    def nearest(found):
        out = np.empty(days.size)
        for name, own in zip(names, found, strict=True):
            rows = fit.times.planet == name
            out[rows] = own[np.abs(days[rows, None] - own).argmin(axis=1)]
        return out

    def peer(step, span=span):
        return ttvfast.ttvfast(planets, MSTAR * G / TTVFAST_G, 0.0, step, span, input_flag=1)["positions"]

    def peers_error(step):
        index, _, found = map(np.array, peer(step)[:3])
        return DAY * np.abs(nearest(found[(index == k) & (found > 0)] for k in range(7)) - truth).max()

    truth = nearest(sky_crossings(fit.to_rebound(), span))
    error = DAY * np.abs(days - model.timing_residuals(fit.values) - truth).max()
    step = next(one for one in 0.2 * 0.95 ** np.arange(80) if peers_error(one) <= ACCURACY)
    verdicts.check("rvfit's worst error, in seconds", error, at_most=ACCURACY)
    best, errors = np.array([(fit.values[name], fit.errors[name] or 0.0) for name in model.free]).T
    rows = best + 0.01 * errors * np.random.default_rng(0).normal(size=(BATCH, best.size))
    rows = np.where([name.endswith(".jitter") for name in model.free], np.abs(rows), rows)
    assert np.isfinite(model.timing_residuals(rows)).all()
    own, whole, packing = common.fastest(
        (partial(model.timing_residuals, rows), 1),
        (partial(peer, step), 3),
        (partial(peer, step, 2 * step), 3),
    )
    print(f"TTVFast is within {peers_error(step):.2f} s at a step of {step:.4f} d")
    detail = (
        f"{own / BATCH * 1e3:.2f} ms a system in batches of {BATCH}, against {(whole - packing) * 1e3:.1f} ms"
    )
    verdicts.check("times faster than TTVFast", (whole - packing) / own * BATCH, at_least=5, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    verdicts = common.Verdicts()
    common.describe_processor()
    speed(verdicts, masses(verdicts, common.reference_data() / "timing"))
    verdicts.exit()
