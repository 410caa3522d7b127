"""Find and fit exoplanets in radial-velocity data.

    data = rvfit.load("HD70642.vels")
    fit = rvfit.fit(data)
    fit.plot("HD70642.png")

The names in `__all__` are the public interface; the modules that hold them are not. Each is imported on
first use, so that a command which needs no kernel does not wait for numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rvfit._version import __version__ as __version__

if TYPE_CHECKING:
    from rvfit import orbits
    from rvfit._errors import ComputationError, DownloadError, InputError, Notice, RVFitError, RVFitWarning
    from rvfit.console.serving import Console, open_console
    from rvfit.data.archives.fetch import fetch
    from rvfit.data.astrometry.positions import Astrometry
    from rvfit.data.astrometry.readers import load_astrometry
    from rvfit.data.rvdata import Provenance, RVData
    from rvfit.data.star import Star
    from rvfit.data.timed.lightcurve import LightCurve
    from rvfit.data.timed.readers import load_light_curve, load_times
    from rvfit.data.timed.timings import TimingData
    from rvfit.dynamics.ensembles import StabilityMap, Survival
    from rvfit.dynamics.evolution import Evolution, EvolvedBody, History, Neighbours
    from rvfit.dynamics.evolve import evolve
    from rvfit.dynamics.lagrange import Lagrange, LagrangePoint, lagrange
    from rvfit.dynamics.mercury_writing import write_mercury
    from rvfit.dynamics.resonances import Angle, Resonance
    from rvfit.dynamics.secular import Secular, secular
    from rvfit.dynamics.sources import load_system
    from rvfit.inference.bootstrap import Bootstrap, bootstrap
    from rvfit.inference.by_hand import evaluate
    from rvfit.inference.check import Check, check
    from rvfit.inference.cross_validation import CrossValidation, Influence, Observation
    from rvfit.inference.draws import Interval
    from rvfit.inference.dynamical.inclination import InclinationProfile, InclinationStep, inclination
    from rvfit.inference.empirical import EmpiricalFAP
    from rvfit.inference.evidence.compare import compare
    from rvfit.inference.evidence.comparison import Comparison, Evidence
    from rvfit.inference.fitting import fit
    from rvfit.inference.ftest import FTest, PlanetTest, ftest
    from rvfit.inference.periodogram import Peak, Periodogram, periodogram
    from rvfit.inference.planets import Alias, Instrument, Planet
    from rvfit.inference.result import Fit
    from rvfit.inference.sampling.sample import sample
    from rvfit.inference.sampling.samples import Samples
    from rvfit.inference.sources import load
    from rvfit.minorplanets.circular import CircularOrbit
    from rvfit.minorplanets.elements import OrbitElements
    from rvfit.minorplanets.ephemeris import SkyPosition
    from rvfit.minorplanets.orbit import orbit
    from rvfit.minorplanets.result import Orbit
    from rvfit.models.keplerian import Keplerian
    from rvfit.models.likelihood import GaussianLikelihood, Likelihood
    from rvfit.models.linear import LinearSignal, Trend
    from rvfit.models.model import Model
    from rvfit.models.moving_average import MovingAverage
    from rvfit.models.nbody import NBody
    from rvfit.models.nightly import Nightly
    from rvfit.models.noise import ChiSquare, Jitter, StudentT
    from rvfit.models.parameter import Parameter
    from rvfit.models.priors import (
        Beta,
        Isotropic,
        LogUniform,
        ModifiedJeffreys,
        Normal,
        Prior,
        Rayleigh,
        Uniform,
    )
    from rvfit.models.processes import Matern32, Oscillator, QuasiPeriodic, Rotation
    from rvfit.models.regressor import Regressor
    from rvfit.models.signal import Signal
    from rvfit.models.simulation import simulate
    from rvfit.orbits.particles import Particle, PeriodicOrbit
    from rvfit.orbits.system import Body, System
    from rvfit.orbits.velocity import keplerian_rv
    from rvfit.surveys.detection.limits import DetectionLimit, Injection, Limits, limits
    from rvfit.surveys.detection.occurrence import Occurrence, Rate, occurrence
    from rvfit.surveys.planning.plan import plan
    from rvfit.surveys.planning.schedule import Schedule, Visit
    from rvfit.surveys.planning.shortfall import Shortfall
    from rvfit.surveys.summary import Survey, SurveyPlanet, SurveyStar
    from rvfit.surveys.survey import survey
    from rvfit.timing.diagram import OC, Companion, EphemerisFit
    from rvfit.timing.forecast import Event, Transits
    from rvfit.timing.midtimes.midtime import midtime
    from rvfit.timing.midtimes.result import MidTime, MidTimes
    from rvfit.timing.moon import Moon, MoonSize, moon
    from rvfit.timing.moon_transit import moon_transit
    from rvfit.timing.oc import oc
    from rvfit.timing.transits import transits
    from rvfit.timing.ttv import ttv
    from rvfit.timing.unseen.limits import MassLimit
    from rvfit.timing.unseen.solutions import Perturber
    from rvfit.timing.variations import TTV, Prediction
    from rvfit.views.report.report import Report, report
    from rvfit.views.style import narrow_figures

_HOMES = {
    "_errors": "ComputationError DownloadError InputError Notice RVFitError RVFitWarning",
    "console.serving": "Console open_console",
    "data.archives.fetch": "fetch",
    "data.rvdata": "Provenance RVData",
    "data.star": "Star",
    "data.timed.lightcurve": "LightCurve",
    "data.timed.readers": "load_light_curve load_times",
    "data.timed.timings": "TimingData",
    "dynamics.ensembles": "StabilityMap Survival",
    "dynamics.evolution": "Evolution EvolvedBody History Neighbours",
    "dynamics.evolve": "evolve",
    "dynamics.mercury_writing": "write_mercury",
    "dynamics.resonances": "Angle Resonance",
    "dynamics.secular": "Secular secular",
    "dynamics.sources": "load_system",
    "inference.bootstrap": "Bootstrap bootstrap",
    "inference.by_hand": "evaluate",
    "inference.check": "Check check",
    "inference.cross_validation": "CrossValidation Influence Observation",
    "inference.draws": "Interval",
    "inference.dynamical.inclination": "InclinationProfile InclinationStep inclination",
    "inference.empirical": "EmpiricalFAP",
    "inference.evidence.compare": "compare",
    "inference.evidence.comparison": "Comparison Evidence",
    "inference.fitting": "fit",
    "inference.ftest": "FTest PlanetTest ftest",
    "inference.periodogram": "Peak Periodogram periodogram",
    "inference.planets": "Alias Instrument Planet",
    "inference.result": "Fit",
    "inference.sampling.sample": "sample",
    "inference.sampling.samples": "Samples",
    "inference.sources": "load",
    "data.astrometry.positions": "Astrometry",
    "data.astrometry.readers": "load_astrometry",
    "dynamics.lagrange": "Lagrange LagrangePoint lagrange",
    "orbits.particles": "Particle PeriodicOrbit",
    "minorplanets.orbit": "orbit",
    "minorplanets.result": "Orbit",
    "minorplanets.elements": "OrbitElements",
    "minorplanets.circular": "CircularOrbit",
    "minorplanets.ephemeris": "SkyPosition",
    "models.keplerian": "Keplerian",
    "models.likelihood": "GaussianLikelihood Likelihood",
    "models.linear": "LinearSignal Trend",
    "models.model": "Model",
    "models.moving_average": "MovingAverage",
    "models.nbody": "NBody",
    "models.nightly": "Nightly",
    "models.noise": "ChiSquare Jitter StudentT",
    "models.parameter": "Parameter",
    "models.priors": "Beta Isotropic LogUniform ModifiedJeffreys Normal Prior Rayleigh Uniform",
    "models.processes": "Matern32 Oscillator QuasiPeriodic Rotation",
    "models.regressor": "Regressor",
    "models.signal": "Signal",
    "models.simulation": "simulate",
    "orbits.system": "Body System",
    "orbits.velocity": "keplerian_rv",
    "surveys.detection.limits": "DetectionLimit Injection Limits limits",
    "surveys.detection.occurrence": "Occurrence Rate occurrence",
    "surveys.planning.plan": "plan",
    "surveys.planning.schedule": "Schedule Visit",
    "surveys.planning.shortfall": "Shortfall",
    "surveys.summary": "Survey SurveyPlanet SurveyStar",
    "surveys.survey": "survey",
    "timing.diagram": "OC Companion EphemerisFit",
    "timing.forecast": "Event Transits",
    "timing.midtimes.midtime": "midtime",
    "timing.midtimes.result": "MidTime MidTimes",
    "timing.moon": "Moon MoonSize moon",
    "timing.moon_transit": "moon_transit",
    "timing.oc": "oc",
    "timing.unseen.limits": "MassLimit",
    "timing.unseen.solutions": "Perturber",
    "timing.transits": "transits",
    "timing.ttv": "ttv",
    "timing.variations": "TTV Prediction",
    "views.report.report": "Report report",
    "views.style": "narrow_figures",
}

__all__ = [
    "OC",
    "TTV",
    "Alias",
    "Angle",
    "Astrometry",
    "Beta",
    "Body",
    "Bootstrap",
    "Check",
    "ChiSquare",
    "CircularOrbit",
    "Companion",
    "Comparison",
    "ComputationError",
    "Console",
    "CrossValidation",
    "DetectionLimit",
    "DownloadError",
    "EmpiricalFAP",
    "EphemerisFit",
    "Event",
    "Evidence",
    "Evolution",
    "EvolvedBody",
    "FTest",
    "Fit",
    "GaussianLikelihood",
    "History",
    "InclinationProfile",
    "InclinationStep",
    "Influence",
    "Injection",
    "InputError",
    "Instrument",
    "Interval",
    "Isotropic",
    "Jitter",
    "Keplerian",
    "Lagrange",
    "LagrangePoint",
    "LightCurve",
    "Likelihood",
    "Limits",
    "LinearSignal",
    "LogUniform",
    "MassLimit",
    "Matern32",
    "MidTime",
    "MidTimes",
    "Model",
    "ModifiedJeffreys",
    "Moon",
    "MoonSize",
    "MovingAverage",
    "NBody",
    "Neighbours",
    "Nightly",
    "Normal",
    "Notice",
    "Observation",
    "Occurrence",
    "Orbit",
    "OrbitElements",
    "Oscillator",
    "Parameter",
    "Particle",
    "Peak",
    "PeriodicOrbit",
    "Periodogram",
    "Perturber",
    "Planet",
    "PlanetTest",
    "Prediction",
    "Prior",
    "Provenance",
    "QuasiPeriodic",
    "RVData",
    "RVFitError",
    "RVFitWarning",
    "Rate",
    "Rayleigh",
    "Regressor",
    "Report",
    "Resonance",
    "Rotation",
    "Samples",
    "Schedule",
    "Secular",
    "Shortfall",
    "Signal",
    "SkyPosition",
    "StabilityMap",
    "Star",
    "StudentT",
    "Survey",
    "SurveyPlanet",
    "SurveyStar",
    "Survival",
    "System",
    "TimingData",
    "Transits",
    "Trend",
    "Uniform",
    "Visit",
    "bootstrap",
    "check",
    "compare",
    "evaluate",
    "evolve",
    "fetch",
    "fit",
    "ftest",
    "inclination",
    "keplerian_rv",
    "lagrange",
    "limits",
    "load",
    "load_astrometry",
    "load_light_curve",
    "load_system",
    "load_times",
    "midtime",
    "moon",
    "moon_transit",
    "narrow_figures",
    "oc",
    "occurrence",
    "open_console",
    "orbit",
    "orbits",
    "periodogram",
    "plan",
    "report",
    "sample",
    "secular",
    "simulate",
    "survey",
    "transits",
    "ttv",
    "write_mercury",
]


def __getattr__(name: str) -> Any:
    if name == "orbits":
        return importlib.import_module("rvfit.orbits")
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(importlib.import_module(f"rvfit.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'rvfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
