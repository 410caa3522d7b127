"""The results that the manual quotes are what the commands give, to the digits shown."""

import re

import pytest
from test_manual import blocks

import rvfit
from rvfit.models.likelihoods import LIKELIHOODS

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
EARTHS = 317.828  # in a Jupiter


@pytest.fixture
def says(repository):
    def check(page, sentence, *values):
        """Each {} of the sentence stands for a number."""
        text = " ".join((repository / "docs" / page).read_text(encoding="utf-8").split())
        found = re.search(r"(\d+(?:\.\d+)?)".join(map(re.escape, sentence.split("{}"))), text)
        assert found, sentence
        digits = [len(one.partition(".")[2]) for one in found.groups()]
        assert found.groups() == tuple(f"{x:.{n}f}" for x, n in zip(values, digits, strict=True))

    return check


@pytest.mark.slow
def test_the_worked_transits(says, systemic):
    (one,) = rvfit.transits(systemic / "HD17156.sys", 2454770, 2454790).transits
    sentence = "predicts JD {} ± {}. The planet transited at 2454777.9463, {}σ"
    says("transits.md", sentence, one.time, one.error, (2454777.9463 - one.time) / one.error)
    found = rvfit.transits(systemic / "HD80606.sys", "2009-02-01", "2009-02-28", rstar=1.0)
    (one,), (eclipse,), (planet,) = found.transits, found.eclipses, found.fit.planets
    sentence = "at JD {} ± {}. The real transit came at 2454876.317, which is {}σ"
    says("transits.md", sentence, one.time, one.error, (one.time - 2454876.317) / one.error)
    chances = 100 * eclipse.probability, 100 * one.probability
    says("transits.md", "{}% against {}%. With e = {} and ω = {}°", *chances, planet.e, planet.omega)


@pytest.mark.slow
def test_the_timed_cases(says, timing):
    found = rvfit.ttv(timing / "kepler9_times.csv", mstar=1.022)
    masses = [EARTHS * x for one in found.planets for x in (one.mass, one.errors["mass"])]
    says("benchmarks.md", "{} ± {} and {} ± {} Earth masses, chi-square {}", *masses, found.chi2)
    (one,) = rvfit.oc(timing / "ddcrb_eclipse_times.csv", mstar=0.544).companions
    years = one.period / 365.25, one.errors["period"] / 365.25
    says("benchmarks.md", "{} ± {} Jupiter masses at {} ± {} years", one.msini, one.errors["msini"], *years)


@pytest.mark.slow
def test_ceres(says, asteroid):
    found = rvfit.orbit(path := asteroid / "ceres_2017-2018.obs")
    says("benchmarks.md", "The {} positions of Ceres", found.used.sum())
    says("benchmarks.md", "fit to {}″ with none left out", found.rms)
    says("benchmarks.md", "epoch the rms is {}″", rvfit.orbit(path, nbody=True, epoch=2458200.5).rms)


def test_our_own_moon(repository):
    earth = {"period": 365.25, "mstar": 1, "mplanet": 0.003146, "distance": 384400, "density_ratio": 0.608}
    shifts = re.findall(
        r"[±∓]([\d.]+) min \|", (repository / "docs" / "moons.md").read_text(encoding="utf-8")
    )
    for measured, minutes in zip(("template", "centroid"), shifts, strict=True):
        size = rvfit.moon(**earth, amplitude=120 * float(minutes), measured=measured).size
        assert size.mass_ratio == pytest.approx(0.0123, rel=0.02)


def test_mercurys_perihelion(says, repository, capsys):
    exec(blocks(repository / "docs" / "mechanics.md", "python")[0], {})
    says("mechanics.md", "Mercury's {} arcseconds a century", float(capsys.readouterr().out.split()[-1]))


@pytest.mark.parametrize(
    ("noise", "key", "sentence"),
    [
        ("rotation", "rotation", "`rotation`, {} to {} d"),
        ("rotation", "quality", "(Q0), {} to {}"),
        ("rotation", "quality_gap", "(dQ), {} to {}"),
        ("rotation", "harmonic", "(f), {} to {}"),
        ("oscillator", "quality", "`quality`, {} to {}"),
        ("matern32", "decay", "`amplitude`; `decay`, {} to {} d"),
        ("quasi-periodic", "decay", "`rotation`; `decay`, {} to {} d"),
        ("quasi-periodic", "smoothness", "`smoothness`, {} to {}"),
        ("moving-average", "decay", "2013); {} to {} d"),
    ],
)
def test_the_default_ranges_of_the_noises(says, noise, key, sentence):
    model = rvfit.Model(rvfit.simulate(rvfit.Keplerian(period=9, K=1)), likelihood=LIKELIHOODS[noise]())
    says("activity.md", sentence, *model.parameters[f"noise.{key}"].bounds)
