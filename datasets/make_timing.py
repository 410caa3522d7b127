"""Write the simulated mid-times and light curve beside this script: python datasets/make_timing.py [FOLDER]

The systems are like published ones, but the dates, the errors and the noise are all made up.
"""

import sys
from pathlib import Path

import numpy as np
from exoplanet_core import quad_limbdark_light_curve

import rvfit
from rvfit.orbits.masses import EARTH, JUPITER, semi_amplitude

START, DAY = 2459000.0, 86400.0


def table(notes, header, rows):
    lines = [
        "# simulated = yes",
        "# warning = NOT OBSERVATIONS. Made up by datasets/make_timing.py of rvfit.",
    ]
    lines += [f"# {key} = {value}" for key, value in notes.items()]
    return "\n".join([*lines, header, *rows, ""])


def kepler9(rng):
    mstar, values = 1.022, {}
    for name, period, earths, e, omega, M0 in (
        ("b", 19.2389, 43.4, 0.06, 357, 3),
        ("c", 38.9853, 29.9, 0.067, 167, 307),
    ):
        K = float(semi_amplitude(period, earths * EARTH / JUPITER, e, mstar))
        own = {"period": period, "K": K, "e": e, "omega": omega, "M0": M0}
        values |= {f"{name}.{key}": value for key, value in own.items()}
    star = rvfit.RVData([START], [0.0], [1.0], "none", star=rvfit.Star(mass=mstar))
    pair = rvfit.NBody([rvfit.Keplerian("b"), rvfit.Keplerian("c")], inclination=rvfit.Parameter(fixed=90))
    found = rvfit.Model(star, pair, "chi-square").transit_times(
        values | {"none.offset": 0}, START, START + 1400
    )
    rows = [
        f"{name},{cycle},{time + (error := rng.uniform(40, 90) / DAY) * rng.normal():.6f},{error:.6f}"
        for name, times in found.items()
        for cycle, time in enumerate(times)
        if rng.random() < 0.85
    ]
    notes = {
        "Name": "Kepler-9",
        "Mass": mstar,
        "about": "transit times of a pair near 2:1",
        "elements": "43.4 and 29.9 Earth masses at 19.2389 and 38.9853 d after Borsato et al. 2019",
    }
    return table(notes, "planet,epoch,tmid,err", rows)


def ddcrb(rng):
    period, orbit, e, omega, amplitude = 0.161770446, 5000.0, 0.45, np.radians(40), 5.0
    cycles = np.sort(rng.choice(40_000, 160, replace=False))
    cycles = cycles[(cycles * period) % 365.25 < 240]
    anomaly = mean = 2 * np.pi * (cycles * period - 1500) / orbit
    for _ in range(50):
        anomaly = mean + e * np.sin(anomaly)
    delay = np.sqrt(1 - e * e) * np.sin(anomaly) * np.cos(omega) + (np.cos(anomaly) - e) * np.sin(omega)
    errors = rng.uniform(0.6, 1.6, cycles.size)
    times = START - 5000 + period * cycles + (amplitude * delay + errors * rng.normal(size=cycles.size)) / DAY
    notes = {
        "Name": "DD CrB",
        "Mass": 0.544,
        "about": "eclipse times of a binary with a companion",
        "elements": "a light-travel time of 5 s every 5000 d with e = 0.45",
    }
    rows = (f"{n},{t:.7f},{error / DAY:.7f}" for n, t, error in zip(cycles, times, errors, strict=True))
    return table(notes, "epoch,tmid,err", rows)


def wasp6(rng):
    period, first, radius, reach, error = 3.361, 1.2, 0.145, 11.0, 0.0012
    days = np.arange(0, 25, 5 / 1440)
    days = days[(np.abs((days - first) / period - np.rint((days - first) / period)) < 0.3 / period)]
    angle = 2 * np.pi * (days[:, None] + np.linspace(-2, 2, 5) / 1440 - first) / period
    distance = np.hypot(reach * np.sin(angle), 0.2 * np.cos(angle)).ravel()
    dip = quad_limbdark_light_curve(0.4, 0.2, distance, np.full(distance.size, radius)).reshape(angle.shape)
    flux = (1 + dip.mean(axis=1)) * (1 + 0.002 * np.sin(days / 2)) + error * rng.normal(size=days.size)
    notes = {
        "Name": "WASP-6",
        "about": "a light curve of a hot Jupiter",
        "elements": f"transits at {START + first} and every {period} d",
    }
    rows = (f"{START + t:.6f},{one:.5f},{error}" for t, one in zip(days, flux, strict=True))
    return table(notes, "bjd_tdb,flux,flux_err", rows)


MAKERS = {"Kepler9_times.csv": kepler9, "DDCrB_times.csv": ddcrb, "WASP6_flux.csv": wasp6}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for seed, (name, make) in enumerate(MAKERS.items(), 1):
        (folder / name).write_text(make(np.random.default_rng(seed)), encoding="utf-8", newline="\n")
