"""From a table of fluxes or magnitudes, or a TESS or Kepler file, to a `LightCurve`."""

import functools
import io
from dataclasses import replace

import numpy as np

from rvfit._errors import InputError
from rvfit.data import roles
from rvfit.data.clocks import find_clock
from rvfit.data.dates import SECONDS
from rvfit.data.dialects.containers import reading_as
from rvfit.data.document import Document, Layout
from rvfit.data.reading import Reading
from rvfit.data.rvdata import Provenance, usable_rows
from rvfit.data.sheet import Sheet
from rvfit.data.timed import columns
from rvfit.data.timed.columns import CLOCK, DOUBT, FLUX, MAGNITUDE
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.scales import stated_scale

ORDER = ("time", "flux", "error")
_NAMES = {
    "time": ("bjd(tdb)?", "hjd(utc)?", CLOCK, f"(t|times?)({CLOCK})?", "date|dateobs|utc"),
    "flux": ("pdcsapflux", "(kspsap|det)flux", FLUX, "sapflux", MAGNITUDE, "brightness"),
    "airmass": ("airmass|amass|secz",),
    "quality": ("(sap)?quality",),
}
_ERROR = rf"(rel|norm)?(flux|mag(nitude)?|[fm])?{DOUBT}(flux|mag|t1)?|[esd](flux|f)|[es]mag"
# The flags that lightkurve's default mask also leaves out: pointing, safe mode, desaturation and the like.
_BAD_CADENCES = {"TESS": 175, "KEPLER": 1_130_799}

LAYOUT = Layout(
    ORDER,
    2,
    functools.partial(columns.count_known, _NAMES | {"error": (_ERROR,)}),
    "a time and a flux or magnitude",
)


def holds_fluxes(document: Document) -> bool:
    """Whether a header begins with a time and a flux or magnitude, and none names a velocity."""
    found, plain = columns.headers(document), {"flux": (f"(?=.*(flux|mag))({'|'.join(_NAMES['flux'])})",)}
    return not any(map(roles.names_velocity, found)) and any(
        columns.count_known({"time": _NAMES["time"]}, names[:1]) and columns.count_known(plain, names[1:2])
        for names in found
    )


def interpret_fluxes(sheet: Sheet, reading: Reading, magnitudes: bool | None) -> LightCurve:
    if not len(sheet):
        raise sheet.error(None, "the table has no rows. It needs times, and fluxes or magnitudes.")
    names = [column.name for column in sheet.columns]
    if not reading.columns and (roles.names_velocity(names) or sheet.document.path.suffix.lower() == ".vels"):
        raise sheet.error(
            None, "this holds velocities, where a light curve is needed. Give times and fluxes."
        )
    places = _places(sheet, reading)
    exposure, mask = (
        _mission(sheet) if sheet.format == "fits" else (sheet.notes.number("exposure", above=0), 0)
    )
    if "quality" in places and mask:
        flags = np.nan_to_num(sheet.numbers(sheet.columns[places["quality"]], "quality")).astype(np.int64)
        sheet.keep(flags & mask == 0)
    chosen = {role: sheet.columns[place] for role, place in places.items() if role in ORDER}
    clock = find_clock(sheet, places["time"], reading.time_offset)
    values = sheet.numbers(chosen["flux"], "flux")
    errors = sheet.numbers(chosen["error"], "error") if "error" in chosen else np.ones(len(sheet))
    usable = usable_rows(clock.times, values, errors)
    if mask:  # a mission leaves its gaps blank
        sheet.keep(usable)
    columns.keep_usable(sheet, usable[usable] if mask else usable, "a time, a flux, and any error above zero")
    if magnitudes is None:
        magnitudes = _are_magnitudes(sheet, places["flux"], values[usable])
    stated = sheet.notes.entries.get("time_scale") or f"{chosen['time'].name} {chosen['time'].unit}"
    source = Provenance(
        sheet.document.name,
        sheet.format,
        sheet.notes.entries,
        columns={role: column.name for role, column in chosen.items()},
        rv_unit="mag" if magnitudes else "flux",
        error_unit="mag" if magnitudes else "flux",
        time_convention=clock.convention,
        time_offset=clock.offset,
        basis={"time": clock.basis},
    )
    try:
        return LightCurve(
            clock.times[usable],
            values[usable],
            errors[usable] if "error" in chosen else None,
            magnitudes=magnitudes,
            airmass=_airmass(sheet, places.get("airmass")),
            exposure=exposure,
            time_scale=stated_scale(stated) or None,
            provenance=[source],
            **columns.origin_of(sheet),
        )
    except InputError as error:
        raise sheet.error(None, str(error)) from None


def _places(sheet: Sheet, reading: Reading) -> dict[str, int]:
    places = columns.assign(sheet, _NAMES, reading.columns, ORDER)
    if "flux" in places:
        own = roles.column_key(sheet.columns[places["flux"]].name)
        paired = {"error": (f"{own}{DOUBT}|(e|{DOUBT}){own}", _ERROR)}
        taken = [str(places[role] + 1) if role in places else "" for role in ORDER]
        if "error" not in places and "none" not in str(reading.columns or "").lower():
            places |= columns.assign(sheet, paired, taken, ORDER)
    for place, role in enumerate(ORDER[: 2 if sheet.named or reading.columns else 3]):
        if role not in places and place < len(sheet.columns) and place not in places.values():
            places[role] = place
            if sheet.named or sheet.heading or len(sheet.columns) > 3:
                sheet.warn("columns", f"{sheet.columns[place].name!r} is taken as the {role}. See --columns.")
    if missing := [role for role in ORDER[:2] if role not in places]:
        raise sheet.error(
            None, f"no {missing[0]} column among {roles.listed(sheet)}. Choose them with --columns."
        )
    return places


def _airmass(sheet: Sheet, place: int | None) -> np.ndarray | None:
    """Only a whole column is used, so that no flux is lost for want of one."""
    if place is None:
        return None
    found = sheet.columns[place].numbers()
    if isinstance(found, int) or not np.isfinite(found).all():
        sheet.warn("columns", f"{sheet.columns[place].name!r} has gaps, so no term in the airmass is fitted.")
        return None
    return found


def _are_magnitudes(sheet: Sheet, place: int, values: np.ndarray) -> bool:
    """By the column's name; or else by whether the values stray upward, as eclipses take magnitudes."""
    column = sheet.columns[place]
    if "mag" in column.unit.lower() or columns.count_known({"flux": (MAGNITUDE,)}, [column.name]):
        return True
    if "flux" in column.name.lower() or columns.count_known({"flux": (FLUX,)}, [column.name]):
        return False
    low, middle, high = np.percentile(values, [1, 50, 99])
    found = bool(abs(middle) < 30 and not low < 1 < high + (high - low) and high - middle > middle - low)
    sheet.warn(
        "units",
        f"Nothing says what {column.name!r} holds, so it is read as {'magnitudes' if found else 'flux'}. "
        "--magnitudes or --flux settles it.",
    )
    return found


def _mission(sheet: Sheet) -> tuple[float | None, int]:
    """(exposure in seconds, mask of bad cadences) from a FITS file's headers. The sheet notes its zero of time."""
    from astropy.io import fits

    with (
        reading_as(sheet.document, "FITS"),
        fits.open(io.BytesIO(sheet.document.content), memmap=False) as units,
    ):
        keys = {key: value for unit in units[:2] for key, value in unit.header.items()}
        if zero := float(keys.get("BJDREFI", 0)) + float(keys.get("BJDREFF", 0)):
            sheet.notes.set("JD", zero)
            sheet.notes.set("time_scale", f"bjd {keys.get('TIMESYS', 'tdb')}")
            sheet.columns = [replace(column, unit="") for column in sheet.columns]
        exposure = SECONDS * float(keys.get("TIMEDEL", 0))
    return exposure or None, _BAD_CADENCES.get(str(keys.get("TELESCOP", "")).upper(), 0)
