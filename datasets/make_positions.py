"""Write the simulated positions of an asteroid beside this script: python datasets/make_positions.py [FOLDER]

The orbit has Vesta's size, shape and plane, but its phase, the dates and the noise are made up. The planets pull on it.
"""

import sys
from pathlib import Path

import numpy as np

from rvfit.data.astrometry.observatories import Observatories
from rvfit.data.astrometry.solar_system import sky_angles
from rvfit.data.dates import iso_date
from rvfit.minorplanets.motion import carry
from rvfit.minorplanets.sightings import Sightings
from rvfit.orbits import Conic
from rvfit.views.numbers import sexagesimal

START, SITES = 2461470.5, ("809", "568", "950")
ORBIT = Conic.from_mean_anomaly(2.3619, 0.088, 7.137, 103.63, 148.93, 280.0, START)


def make(rng):
    lines = [
        "COM simulated = yes",
        "COM warning = NOT OBSERVATIONS. Made up by datasets/make_positions.py of rvfit.",
        "COM Name = Vesta",
        "COM about = an asteroid on the sky",
        f"COM elements = a 2.3619, e 0.088, i 7.137, node 103.63, peri 148.93, M 280 at {START}",
    ]
    for k, night in enumerate(np.sort(rng.choice(np.arange(-50, 50), 9, replace=False))):
        site = SITES[k % 3]
        utc = (
            START + night + (0.2, 0.43, 0.05)[k % 3] + 0.02 * np.arange(3) + rng.uniform(-0.03, 0.03)
        ).round(5)
        views = Sightings.at(utc, Observatories().geocentric(site, utc), np.empty(0))
        ra, dec = sky_angles(views.seen(carry(ORBIT.state(START)[None], START, views.time, nbody=True))[0])
        east, north = rng.normal(0, 0.4 / 3600, (2, 3))
        for time, one, other in zip(utc, ra + east / np.cos(np.radians(dec)), dec + north, strict=True):
            date = iso_date(time)[:10].replace("-", " ") + f"{(time - 0.5) % 1:.5f}"[1:]
            angles = f"{sexagesimal(one, hours=True)} {sexagesimal(other)}".replace(":", " ")
            lines.append(f"     SIMULAT  C{date} {angles}{'':22}{site}")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    (folder / "Vesta.obs").write_text(make(np.random.default_rng(4)), encoding="utf-8", newline="\n")
