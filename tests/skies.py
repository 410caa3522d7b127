"""Simulated asteroids and comets, by REBOUND's orbits and astropy's observers."""

import numpy as np
import rebound
from astropy import constants, units
from astropy.coordinates import EarthLocation, get_body_barycentric_posvel
from astropy.time import Time

import rvfit
from rvfit.data.sky import _offline

GM, LIGHT = constants.GM_sun.to_value("au3/d2"), constants.c.to_value("au/d")
TILT = np.radians(84381.448 / 3600)
TO_EQUATOR = np.array([[1, 0, 0], [0, np.cos(TILT), np.sin(TILT)], [0, -np.sin(TILT), np.cos(TILT)]])
SITE, START = "-29.26,-70.73", 2460000.5
VESTA = {"a": 2.3619, "e": 0.088, "i": 7.137, "node": 103.63, "peri": 148.93, "M": 75.0}
KINDS = {  # ranges of q, e and i, and the arc in days
    "main-belt": ((1.8, 3.0), (0.02, 0.25), (1, 25), 60),
    "near-Earth": ((0.7, 1.25), (0.2, 0.65), (2, 35), 25),
    "ecliptic": ((1.8, 3.0), (0.02, 0.25), (0, 0), 90),
    "hyperbolic": ((0.8, 2.5), (1.1, 4.0), (10, 170), 40),
}


def heliocentric(body, utc):
    """Ecliptic states, (n, 6)."""
    with _offline():
        own, sun = (get_body_barycentric_posvel(name, Time(utc, format="jd")) for name in (body, "sun"))
    parts = [
        (one - other).xyz.to_value(unit).T for one, other, unit in zip(own, sun, ("au", "au/d"), strict=True)
    ]
    return np.concatenate([one @ TO_EQUATOR.T for one in parts], axis=-1)


def observers(utc):
    """Their times in TDB, and their ecliptic places."""
    with _offline():
        time = Time(utc, format="jd")
        ground = EarthLocation.from_geodetic(-70.73, -29.26).get_gcrs_posvel(time)[0].xyz.to_value(units.au).T
        return time.tdb.jd, heliocentric("earth", utc)[:, :3] + ground @ TO_EQUATOR.T


def conic_state(orbit, days):
    simulation = rebound.Simulation()
    simulation.add(m=GM)
    angles = dict(
        zip(
            ("inc", "Omega", "omega", "M"),
            np.radians([orbit[key] for key in ("i", "node", "peri", "M")]),
            strict=True,
        )
    )
    angles["M"] += np.sqrt(GM / abs(orbit["a"]) ** 3) * days
    simulation.add(a=orbit["a"], e=orbit["e"], **angles)
    return np.array([*simulation.particles[1].xyz, *simulation.particles[1].vxyz])


def directions(place, utc):
    """RA and Dec of a body that is at `place(tdb)`, with the time that its light takes."""
    found = []
    for time, observer in zip(*observers(utc), strict=True):
        gap = np.zeros(3)
        for _ in range(4):
            gap = place(time - np.linalg.norm(gap) / LIGHT) - observer
        found.append(gap @ TO_EQUATOR)
    x, y, z = np.transpose(found)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def observe(orbit, days, noise=0.0, seed=0, place=None, **keywords):
    """The elements are those at START."""
    utc = START + np.asarray(days, float)
    ra, dec = directions(place or (lambda time: conic_state(orbit, time - START)[:3]), utc)
    east, north = noise / 3600 * np.random.default_rng(seed).normal(size=(2, utc.size))
    return rvfit.Astrometry(
        utc, ra + east / np.cos(np.radians(dec)), dec + north, site=SITE, simulated=True, **keywords
    )


def among_planets(orbit):
    """`place(tdb)` under the pull of the planets, by IAS15."""
    simulation = rebound.Simulation()
    simulation.add(m=GM)
    ratios = {
        "venus": 408523.7,
        "earth": 332946.0,
        "moon": 27068703,
        "mars": 3098703.6,
        "jupiter": 1047.3486,
        "saturn": 3497.9,
    }
    for name, ratio in ({"mercury": 6023657.3} | ratios).items():
        state = heliocentric(name, START - 69.184 / 86400)
        simulation.add(m=GM / ratio, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
    simulation.add(**dict(zip(("x", "y", "z", "vx", "vy", "vz"), conic_state(orbit, 0), strict=True)))

    def place(time):
        simulation.integrate(time - START)
        return np.array((simulation.particles[-1] - simulation.particles[0]).xyz)

    return place


def draw(kind, rng):
    """An orbit of that kind which is in the night sky at START."""
    earth = heliocentric("earth", START)[:3]
    while True:
        q, e, i = (rng.uniform(*ends) for ends in KINDS[kind][:3])
        node, peri, M = rng.uniform(0, 360, 3)
        orbit = {"a": q / (1 - e), "e": e, "i": i, "node": node, "peri": peri, "M": M if e < 1 else M - 180}
        gap = conic_state(orbit, 0)[:3] - earth
        distance = np.linalg.norm(gap)
        if gap @ earth > -0.2 * distance and 0.08 < distance < (0.7 if kind == "near-Earth" else 4):
            return orbit


def nights(rng, span, count=7, each=2):
    days = np.round(np.r_[-0.5, rng.uniform(-0.5, 0.5, count - 2), 0.5] * span)
    return np.unique(days[:, None] + 0.1 + 0.04 * np.arange(each) + rng.uniform(0, 0.1, (count, 1)))


def pulls(found, orbit):
    """The misses of a result or solution in its errors. An orbit in the ecliptic has no node."""
    truth = orbit | {"q": orbit["a"] * (1 - orbit["e"])}
    keys = [
        key for key in ("a", "e", "q", *("i", "node", "peri", "M") * (orbit["i"] > 0)) if found.errors[key]
    ]
    gaps = {key: getattr(found, key) - truth[key] for key in keys}
    return {
        key: ((gap + 180) % 360 - 180 if key in ("node", "peri", "M") else gap) / found.errors[key]
        for key, gap in gaps.items()
    }


def records(data, site="809", name="K23A00B"):
    """As the MPC writes them."""
    lines = []
    for time, ra, dec in zip(data.time, data.ra, data.dec, strict=True):
        day = Time(np.floor(time - 0.5) + 0.5, format="jd").iso[:10].replace("-", " ")
        seconds, arc = round(ra * 240, 3), round(abs(dec) * 3600, 2)
        angles = f"{seconds // 3600:02.0f} {seconds // 60 % 60:02.0f} {seconds % 60:06.3f}{'-' if dec < 0 else '+'}"
        angles += f"{arc // 3600:02.0f} {arc // 60 % 60:02.0f} {arc % 60:05.2f}"
        lines.append(f"     {name}  C{day}{f'{(time - 0.5) % 1:.6f}'[1:]}{angles}{'':21}{site}")
    return "\n".join(lines) + "\n"
