"""The files are made from the description of the format, since Systemic ships no saved fit."""

import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import rvfit

EPOCH = 2455000.0
TIME = EPOCH + np.arange(30) * 17.3
PLANET = [100, 2, 40, 0.3, 70, 90, 0]


def matrix(key, rows, width):
    lines = ("\t".join(map(str, [*row, *[0] * (width - len(row))])) for row in rows)
    return f"{key} = {len(rows)}\n" + "\n".join(lines) + "\n\n"


def second_version(planets, rv=0 * TIME, extra="", terms=()):
    return (
        f"@Kernel\n\nVersion = 2.2\nEpoch = {EPOCH}\nMstar = 1\n{extra}"
        + matrix("Elements", [[0, 1047.6], *planets], 13)
        + f"Params = \n{' '.join(map(str, [*terms, *[0] * (100 - len(terms))]))}\n\n"
        + matrix("Data", [[t, v, 1] for t, v in zip(TIME, rv, strict=True)], 11)
        + "$DataFileName0 = /somewhere/keck.vels\n$simulated = yes\n@End\n"
    )


def at_start(model, times=TIME):
    return model.predict(
        {name: one.start for name, one in model.parameters.items() if one.fixed is None}, times
    )


def test_the_published_check_value(read):
    model = read(second_version([PLANET]), "a.fit")
    assert model.parameters["b.K"].start == pytest.approx(91.6909, abs=1e-4)
    assert at_start(model)[0] == pytest.approx(-60.2283, abs=1e-4)
    assert (model.data.instruments, model.data.simulated, model.epoch) == (("keck",), True, EPOCH)


def test_an_imported_fit_is_a_source_and_keeps_what_was_fixed(read, command):
    rv = rvfit.keplerian_rv(TIME, period=100.3, K=90, e=0.3, omega=70, M0=40, epoch=EPOCH) + 12
    flags = matrix("PlFlags", [[0], [6, 6, 6, 2, 6]], 13)
    read(second_version([PLANET], rv, flags, terms=[10]), "a.fit")
    record = command("fit", "a.fit", "--json").json
    (planet,), (instrument,) = record["planets"], record["instruments"]
    assert [planet["period"], planet["K"], instrument["offset"]] == pytest.approx([100.3, 90, 12])
    assert record["parameters"]["b.e"]["fixed"]
    for words in (["check"], ["periodogram"], ["ftest"], ["convert"], ["fit", "--noise", "jitter"]):
        assert command(*words, "a.fit").status == 0


@pytest.mark.parametrize("is_jacobi", [False, True])
def test_an_integrated_fit_agrees_with_rebound(read, is_jacobi):
    planets = [[30, 0.7, 10, 0.2, 50, 60, 0], [61, 2.2, 200, 0.03, 20, 60, 0]]
    model = read(
        second_version(planets, extra=f"IntMethod = 2\nSystem_Flags = {1024 * is_jacobi}\n"), "a.fit"
    )
    simulation = rebound.Simulation()
    simulation.G = 6.67384e-11 * 86400**2
    simulation.add(m=1.98892e30)
    for period, mass, M0, e, varpi, inclination, _ in planets:
        angles = dict(zip(("M", "omega", "inc"), np.radians([M0, varpi, inclination]), strict=True))
        simulation.add(
            m=mass * 1.8986e27,
            P=period,
            e=e,
            **angles,
            primary=None if is_jacobi else simulation.particles[0],
        )
    simulation.move_to_com()
    truth = []
    for time in TIME - EPOCH:
        simulation.integrate(time)
        truth.append(-simulation.particles[0].vz / 86400)
    assert_allclose(at_start(model), truth, atol=0.05)


def test_the_first_version(read):
    read("".join(f"{t} 0 1\n" for t in TIME), "keck.vels"), read("Mass 1\nRV[] keck.vels\n", "x.sys")
    text = (
        f'# InitialEpoch: {EPOCH}\nComponents {{\nParent "x.sys"\nOverallRVOffset 0\n'
        'RelativeRVOffsets {\n"keck.vels" 0\n"Trend" 0\n}\n"" {\nPeriod 100\nMass 2\nMeanAnomaly 40\n'
        "Eccentricity 0.3\nLongOfPericenter 70\nInclination 0\nNode 0\n}\n}\n"
    )
    assert at_start(read(text, "x.fit"))[0] == pytest.approx(-60.2283, abs=1e-4)
    moved = read(text.replace("Offset 0", "Offset 5").replace('vels" 0', 'vels" 2'), "x.fit")
    assert moved.parameters["keck.offset"].start == 7


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("@End", "", "cut short"), ("0.3", "1.3", "e from 0"), ("Mstar = 1", "Mstar = x", "line 5: 'x'")],
)
def test_a_damaged_fit_is_refused(read, old, new, cause):
    with pytest.raises(rvfit.InputError, match=cause):
        read(second_version([PLANET]).replace(old, new), "a.fit")
