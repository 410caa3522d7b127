"""Which of the further columns measure the star's activity."""

import re

import numpy as np

from rvfit._arrays import Floats
from rvfit.data.rvdata import RVData

_INDEX = re.compile(
    r"(ccf|log|i)?(s|sindex|svalue|sval|shk|smw|sind|rhk|rphk|hk|ca(ii)?(hk)?|cairt\d?|ha|halpha\d*|h|hindex"
    r"|nai?d?\d?|fwhm|bis|bisspan|bisector|span|vspan|contrast|crx|dlw|d2v|dtemp\d*|activity)(index|emission|mod)?"
)
_FEWEST = 15  # nights
_WILD = 6.0  # standard deviations


def index_names(data: RVData) -> list[str]:
    """Those that have a known index's name, and vary over enough nights to say something."""

    def is_known(name: str) -> bool:
        plain = re.sub(r"[(\[].*", "", name[:60].lower().replace("α", "alpha"))  # noqa: RUF001
        return bool(_INDEX.fullmatch(re.sub(r"[^a-z0-9]", "", plain)))

    def nights(name: str) -> int:
        return np.unique(data._nights.index[centred(data, data.columns[name]).any(axis=0)]).size

    return [name for name in data.columns if is_known(name) and nights(name) >= _FEWEST]


def centred(data: RVData, values: Floats) -> Floats:
    """A row for each instrument: its values less their mean, and zero wherever it has none."""
    rows = np.zeros((len(data.instruments), len(data)))
    for k, row in enumerate(rows):
        if (own := (data.instrument_index == k) & np.isfinite(values)).any() and np.ptp(values[own]):
            row[own] = values[own] - values[own].mean()
    return rows


def cleaned(data: RVData, name: str) -> Floats:
    """A column with NaN in the place of wild values, which flares and marks for a missing value give."""
    values = np.array(data.columns[name])
    for k in range(len(data.instruments)):
        if (own := np.flatnonzero((data.instrument_index == k) & np.isfinite(values))).size:
            distance = np.abs(values[own] - np.median(values[own]))
            values[own[distance > _WILD * 1.48 * np.median(distance)]] = np.nan
    return values


def index_series(data: RVData, name: str) -> RVData | None:
    """Its nightly means as if they were velocities, in units of each instrument's scatter; or None if too few."""
    values, nights = cleaned(data, name), data._nights
    counts = nights.total(np.isfinite(values).astype(float))
    means = (nights.total(np.nan_to_num(values)) / np.maximum(counts, 1))[counts > 0]
    rows = nights.leaders[counts > 0]
    owners, kept = data.instrument_index[rows], np.zeros(rows.size, bool)
    for own in (owners == k for k in np.unique(owners)):
        if own.sum() >= 5 and (scatter := means[own].std()):
            means[own], kept[own] = (means[own] - means[own].mean()) / scatter, True
    if kept.sum() < _FEWEST:
        return None
    return RVData(data.time[rows[kept]], means[kept], 1.0, data.instrument[rows[kept]])
