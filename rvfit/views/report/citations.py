"""The papers behind the methods that a report used."""

from collections.abc import Sequence

from rvfit.inference.base import Result
from rvfit.inference.result import Fit

_ALWAYS = (
    ("Kepler's equation", "Markley 1995, Celestial Mechanics and Dynamical Astronomy 63, 101"),
    ("Periodograms with fitted offsets", "Zechmeister and Kürster 2009, A&A 496, 577"),
    ("False-alarm probabilities", "Baluev 2008, MNRAS 385, 1279"),
)
_NBODY = (
    "Symplectic integration",
    "Laskar and Robutel 2001, Celestial Mechanics and Dynamical Astronomy 80, 39",
)
_CELERITE = ("Gaussian processes, with celerite2", "Foreman-Mackey et al. 2017, AJ 154, 220")
_NOISE = {
    **dict.fromkeys(("rotation", "oscillator", "matern32"), _CELERITE),
    "quasi-periodic": ("The quasi-periodic kernel", "Haywood et al. 2014, MNRAS 443, 2517"),
    "moving-average": ("The moving average", "Tuomi et al. 2013, A&A 551, A79"),
}
_ZONE = ("The habitable zone", "Kopparapu et al. 2014, ApJ 787, L29")
_BY_RESULT = {
    "Samples": (
        ("Sampling, with emcee", "Foreman-Mackey et al. 2013, PASP 125, 306"),
        ("R-hat and effective sample sizes", "Vehtari et al. 2021, Bayesian Analysis 16, 667"),
        ("Corner plots", "Foreman-Mackey 2016, JOSS 1, 24"),
    ),
    "Comparison": (("Sequential Monte Carlo", "Del Moral, Doucet and Jasra 2006, JRSS B 68, 411"),),
    "Transits": (("Radii from masses", "Chen and Kipping 2017, ApJ 834, 17"),),
    "Evolution": (
        ("Long integrations, with REBOUND", "Rein and Liu 2012, A&A 537, A128"),
        ("The integrator WHFast", "Rein and Tamayo 2015, MNRAS 452, 376"),
        ("MEGNO", "Cincotta and Simó 2000, A&AS 147, 205"),
    ),
}
_SOFTWARE = (
    ("NumPy", "Harris et al. 2020, Nature 585, 357"),
    ("SciPy", "Virtanen et al. 2020, Nature Methods 17, 261"),
    ("Matplotlib", "Hunter 2007, Computing in Science and Engineering 9, 90"),
)


def citations(fit: Fit, results: Sequence[Result]) -> list[tuple[str, str]]:
    """Each method with its paper."""
    found = [*_ALWAYS, *[_NBODY] * fit.nbody, *[_ZONE] * any(p.habitable_zone for p in fit.planets)]
    found += [paper for kind, paper in _NOISE.items() if kind == fit.model.likelihood._kind]
    found += [one for result in results for one in _BY_RESULT.get(type(result).__name__, ())]
    return list(dict.fromkeys([*found, *_SOFTWARE]))
