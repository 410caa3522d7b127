"""N-body systems built and integrated by REBOUND alone, as the truth for rvfit's own integrators."""

import numpy as np
import rebound
from scipy.optimize import brentq

import rvfit

GM_SUN, AU, DAY = 1.3271244e20, 149_597_870_700.0, 86_400.0
G, SPEED, JUPITER = GM_SUN * DAY**2 / AU**3, AU / DAY, 1.2668653e17 / GM_SUN
EARTH = 3.986004e14 / GM_SUN


def simulation_of(mstar, orbits, tilts):
    """From rows of (period, K, e, the star's omega, M0) in Jacobi's frame, and of (inclination, node)."""
    simulation, interior = rebound.Simulation(), mstar
    simulation.G = G
    simulation.add(m=mstar)
    for k in np.argsort([orbit[0] for orbit in orbits]):
        (period, K, e, omega, M0), (i, node) = orbits[k], np.radians(tilts[k])
        speed = (2 * np.pi * G / period) ** (1 / 3) * np.sin(i) / np.sqrt(1 - e * e) * SPEED
        mass = brentq(
            lambda m, v=speed, K=K, M=interior: v * m / (M + m) ** (2 / 3) - K, 0, 100, xtol=1e-22, rtol=1e-15
        )
        interior += mass
        a = (G * interior * (period / (2 * np.pi)) ** 2) ** (1 / 3)
        simulation.add(m=mass, a=a, e=e, inc=i, Omega=node, omega=np.radians(omega + 180), M=np.radians(M0))
    simulation.move_to_com()
    return simulation


def velocities(simulation, days):
    """Of the star, in m/s, by IAS15."""
    found = np.empty(len(days))
    for rows in (np.flatnonzero(days >= 0), np.flatnonzero(days < 0)):
        running = simulation.copy()
        for row in rows[np.argsort(np.abs(days[rows]))]:
            running.integrate(days[row])
            found[row] = running.particles[0].vz * SPEED
    return found


def velocities_of_fit(fit):
    orbits = [(p.period, p.K, p.e, p.omega, p.M0) for p in fit.planets]
    tilts = [(p.inclination, p.node or 0.0) for p in fit.planets]
    return velocities(simulation_of(fit.data.star.mass, orbits, tilts), fit.data.time - fit.epoch)


def model_of(mstar, orbits, tilts, times, **options):
    """rvfit's model of the same system, with its epoch at time zero, and its values."""
    data = rvfit.RVData(times, np.zeros(len(times)), np.ones(len(times)), star=rvfit.Star(mass=mstar))
    names = "bcdefgh"[: len(orbits)]
    system = rvfit.NBody([rvfit.Keplerian(name) for name in names], coplanar=False, **options)
    values = {f"{data.instruments[0]}.offset": 0.0}
    for name, orbit, tilt in zip(names, orbits, tilts, strict=True):
        keys = ("period", "K", "e", "omega", "M0", "inclination", "node")
        values |= {f"{name}.{key}": float(value) for key, value in zip(keys, (*orbit, *tilt), strict=True)}
    free = {
        "*.inclination": rvfit.Parameter(bounds=(0.01, 179.99)),
        "*.node": rvfit.Parameter(bounds=(-360, 360)),
    }
    return rvfit.Model(data, system, "chi-square", epoch=0.0, parameters=free), values


def hill_stable_orbits(rng, count):
    """Eccentricities of up to 0.8, and at least five mutual Hill radii from each apastron to the next periastron."""
    orbits, edge, last = [], 0.0, 0.0
    for k, e in enumerate(rng.permutation([0.8 * rng.random() ** 0.3, *0.8 * rng.random(count - 1) ** 3])):
        mass = 10 ** rng.uniform(-5.5, -2.7)
        half = 2.5 * np.cbrt((mass + last) / 3) * (1 + 2 * e)
        a = (
            edge * (1 + half) / (1 - half) / (1 - e) * rng.uniform(1.1, 1.4)
            if k
            else 10 ** rng.uniform(-1.3, 0)
        )
        K = mass * np.sqrt(G / a / (1 - e * e)) * SPEED
        orbits.append((2 * np.pi * np.sqrt(a**3 / G), K, e, *rng.uniform(0, 360, 2)))
        edge, last = a * (1 + e), mass
    return orbits


def sky_crossings(simulation, days, *, behind=False):
    """For each planet from the inside out, the times of least separation on the sky within `days`, by IAS15."""
    running, found = simulation.copy(), [[] for _ in range(simulation.N - 1)]

    def rate(one, k):
        gap = one.particles[k + 1] - one.particles[0]
        return gap.x * gap.vx + gap.y * gap.vy

    def rate_at(time, start, k):
        trial = start.copy()
        trial.integrate(time)
        return rate(trial, k)

    while running.t < days:
        before = running.copy()
        gaps = [np.array((one - running.particles[0]).xyz) for one in running.particles[1:]]
        speeds = [np.array((one - running.particles[0]).vxyz) for one in running.particles[1:]]
        radii, pull = np.linalg.norm(gaps, axis=1), running.G * running.particles[0].m
        fastest = np.maximum(np.linalg.norm(speeds, axis=1), np.sqrt(pull / radii))
        running.integrate(running.t + 0.35 * np.min(radii / fastest))
        for k, own in enumerate(found):
            if rate(before, k) < 0 <= rate(running, k):
                time = brentq(rate_at, before.t, running.t, args=(before, k), xtol=1e-11)
                there = before.copy()
                there.integrate(time)
                own += [time] * bool(
                    (there.particles[k + 1].z > there.particles[0].z) == behind and time < days
                )
    return [np.array(own) for own in found]


def timed_system(rng, periods, earths, days, error, *, mstar=1.0, e=0.02, seen=None):
    """Noisy transit times of edge-on planets of these masses, with a tenth of them missing; and the simulation."""
    simulation = rebound.Simulation()
    simulation.G = G
    simulation.add(m=mstar)
    for period, mass in zip(periods, earths, strict=True):
        angles = dict(zip(("omega", "M"), rng.uniform(0, 2 * np.pi, 2), strict=True))
        simulation.add(m=mass * EARTH, P=period, e=rng.rayleigh(e), inc=np.pi / 2, **angles)
    simulation.move_to_com()
    columns = [
        (time, "bcdefgh"[k], cycle)
        for k, own in enumerate(sky_crossings(simulation, days))
        for cycle, time in enumerate(own)
        if (seen is None or k in seen) and rng.random() > 0.1
    ]
    time, planet, cycle = map(np.array, zip(*columns, strict=True))
    time = 2455000 + time + error * rng.standard_normal(time.size)
    return rvfit.TimingData(
        time, error, planet, cycle=cycle, star=rvfit.Star(mass=mstar), simulated=True
    ), simulation
