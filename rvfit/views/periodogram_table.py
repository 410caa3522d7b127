"""A periodogram's peaks, in words and a table."""

from rvfit.inference.periodogram import LEVELS, Periodogram
from rvfit.views.numbers import counted, empirical_probability, probability, trial_sets
from rvfit.views.page import Page, Table, simulation_banner, subject


def periodogram_title(result: Periodogram) -> str:
    removed = result._removed
    what = f"the residuals, without {', '.join(removed)}" if removed else "the velocities"
    return f"{subject(result.fit.data)}: periodogram of {what}"


def periodogram_page(result: Periodogram) -> Page:
    empirical = result.peaks[0].empirical_fap
    rows = [["period (d)", "power", "false alarm", "by trial"]] + [
        [
            f"{peak.period:.6g}",
            f"{peak.power:.4f}",
            probability(peak.fap),
            empirical_probability(peak.empirical_fap),
        ]
        for peak in result.peaks
    ]
    levels = ", ".join(f"{result.level(fap):.4f} for {100 * fap:g}%" for fap in LEVELS)
    noise = "the quoted errors" if result.fit.model.likelihood._kind == "chi-square" else "the fitted noise"
    notes = [
        f"{counted(result.fit.n_obs, 'velocity', 'velocities')} weighted by {noise}; "
        f"{result.frequency.size} frequencies from {result.period[-1]:.6g} to {result.period[0]:.6g} d.",
        "Power is the fraction of chi-square that a sinusoid removes, with the offsets refitted.",
        "False alarm is the chance that Gaussian noise alone gives such a peak anywhere in that range.",
        "`rvfit ftest` refits all the orbits beside a peak, so its false alarm differs, and is the one to quote.",
        f"Levels of power: {levels}.",
    ]
    notes += [
        f"The index {name} varies at {', '.join(f'{peak.period:.4g}' for peak in peaks)} d."
        if peaks
        else f"The index {name} has no significant period."
        for name, peaks in result.index_peaks.items()
    ]
    if empirical:
        notes.insert(3, f"By trial is that chance as counted in {trial_sets(empirical)}.")
    table = Table([row[: 4 if empirical else 3] for row in rows], labels=0)
    return Page(
        simulation_banner(result.fit.data), periodogram_title(result), [table, notes], result.warnings
    )
