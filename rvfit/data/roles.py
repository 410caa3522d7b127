"""Which column is the time, the velocity, the error, the instrument or the star."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from rvfit._errors import InputError
from rvfit.data import cells
from rvfit.data.dates import is_julian
from rvfit.data.document import Document, Layout
from rvfit.data.sheet import Column, Sheet

ROLES = ("time", "velocity", "error", "instrument")

CATALOGUES = ("hd", "hip", "gj", "tic", "toi", "koi", "kic", "epic")
_SCALE = r"(tdb|utc|tt|tcb)?"
_DOUBT = r"(?:err|errs|errors?|sig|sigma|unc|uncert|uncertainty|uncertainties|stdev|std)"
_SPEED = r"(?:rvs?|v|vr|vel|mnvel|rvel|vrad|radvel|velocity|velocities|radialvelocity|hrv)"
# For each role, patterns of a whole name from the most wanted down. A pipeline's corrected velocity leads its raw ones.
_NAMES = {
    "time": (
        f"bjd{_SCALE}",
        "rjd|jdb|btjd|bkjd|ccfjdmod",
        f"hjd{_SCALE}",
        f"jd{_SCALE}|juliandate|julianday",
        f"b?mjd{_SCALE}|mjdobs",
        "t|times?",
        "date|dateobs|datetime|utc|epoch|year",
    ),
    "velocity": ("rvmlcnzp", "avc", "cbcrv", "rvc", "ccfrvmod", _SPEED),
    "error": (f"{_SPEED}?{_DOUBT}{_SPEED}?|[esd]{_SPEED}|{_SPEED}e|dvrms(mod)?",),
    "instrument": (
        "ins|inst|instr|insname|instname|instrument|instrumentname|spectrograph",
        "tel|telescope|observatory|facility",
    ),
    "star": (
        "star|starname|starid|target|targetname|object|objectname|objname|hostname|cps|karmn|sourceid",
        "|".join(CATALOGUES),
    ),
}
# A column that may have the role, by a word in its name or by its description.
_HINTS = {
    "time": (r"\b([bhrm]?jd|jdb|julian|time|date)\b", r"\b[bhm]?jd\b|julian|(date|time|epoch) of (the )?obs"),
    "velocity": (
        r"\b(d|delta|rel)?(rvs?|vrad|vel|rvel|velocity)\d?\b|^rv|^vrad",
        r"(radial|doppler) velocit",
    ),
    "instrument": (
        r"^(set|data ?set|source|obs|spec|site|setup)$",
        r"^(the )?(instrument|telescope|spectrograph|observatory|data ?set)\b",
    ),
    "star": (
        r"^(name|id|system|identifier)$",
        r"^(the )?(star|target|object|host|system)('s)? (name|id|designation)",
    ),
}
_OTHER = re.compile(rf"\b({_DOUBT}|e|f|n|exp|exposure|integration|guess|berv|correction)\b|^s(rv|vrad)")
_IS_ERROR = re.compile(rf"\b({_DOUBT}|e)\b|^[se](rv|vrad)|(err|sig)")
BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
SUFFIX = re.compile(r"(?:[_ ]|(?=kmp?s$))((?:k?m|cm)[_/]?p?s|d|days?)$")
_OFFSET = re.compile(r"[-\u2212\u2013_ ]+(2[\d, ]{6,8}|[45]\d{4})(\.\d*)?")
_MOST_CODES = 30


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    """In lower case, without units or offsets, and with a space for every gap."""
    text = name[:100].lower().replace("σ", " sigma ")
    text = _OFFSET.sub("", SUFFIX.sub("", BRACKET.sub("", text).strip()))
    return " ".join(re.findall(r"[a-z0-9]+", text))


def column_key(name: str) -> str:
    return _words(name).replace(" ", "")


def _rank(name: str, role: str) -> int | None:
    return next(
        (k for k, pattern in enumerate(_NAMES[role]) if re.fullmatch(pattern, column_key(name))), None
    )


def _is_hinted(role: str, name: str, about: str = "") -> bool:
    by_name, by_description = _HINTS[role]
    if role in ROLES[:2] and _OTHER.search(f"{_words(name)} {' '.join(_words(about).split()[:4])}"):
        return False
    return bool(re.search(by_name, _words(name)) or re.search(by_description, about[:200].lower()))


def may_have_role(name: str) -> bool:
    hinted = any(_is_hinted(role, name) for role in _HINTS) or _IS_ERROR.search(_words(name))
    return bool(hinted) or any(_rank(name, role) is not None for role in _NAMES)


def is_instrument(name: str) -> bool:
    return _rank(name, "instrument") is not None


def count_roles(names: Sequence[str]) -> int:
    """How many of time, velocity and error these names speak of."""
    return sum(
        any(
            _rank(name, role) is not None or (role in _HINTS and _is_hinted(role, name))
            for name in names[:500]
        )
        for role in ROLES[:3]
    )


def layout_of(document: Document) -> Layout:
    return document.layout or Layout(ROLES[:3], 3, count_roles, "a time, a velocity and an error")


def names_velocity(names: Sequence[str]) -> bool:
    """Beyond doubt: a bare V may be a magnitude."""
    return any(_rank(name, "velocity") is not None and column_key(name) != "v" for name in names[:500])


def _candidates(sheet: Sheet, role: str, taken: Sequence[int]) -> tuple[list[int], bool]:
    """The columns with the best claim to a role, and whether that is by their very name."""
    free = [(k, column) for k, column in enumerate(sheet.columns) if k not in taken]
    ranked = {k: rank for k, column in free if (rank := _rank(column.name, role)) is not None}
    ranked = {
        k: rank
        for k, rank in ranked.items()
        if not (sheet.columns[k].is_empty or sheet.columns[k].holds_hours)
    } or ranked
    if ranked:
        return [k for k, rank in ranked.items() if rank == min(ranked.values())], True
    hinted = [
        k for k, one in free if role in _HINTS and _is_hinted(role, one.name, one.about) and not one.is_empty
    ]
    return hinted, False


def are_codes(column: Column) -> bool:
    """Whether it holds a few names or whole numbers, each many times."""
    labels = column.labels()[0]
    few = len(labels) <= _MOST_CODES and 2 * len(labels) <= max(column.values.size, 2)
    return few and all(cells.is_word(one) or one.isdigit() or not one for one in labels)


def star_column(sheet: Sheet) -> int | None:
    found, is_sure = _candidates(sheet, "star", []) if sheet.named else ([], False)
    repeating = (k for k in found if is_sure or 2 * len(sheet.columns[k].labels()[0]) <= len(sheet))
    return next(repeating, None)


def assign(sheet: Sheet, given: Any, star: int | None) -> dict[str, int]:
    """The column of each role. `given` are the user's names or numbers, in the order of `ROLES`."""
    noted = sheet.notes.entries.get("columns", "")
    places = given_columns(sheet, given or (noted if re.fullmatch(r"\d+(,\d+){2,3}", noted) else ()), ROLES)
    is_whole = len(places) >= 3 and not given  # the file's own list leaves nothing to find
    if not (sheet.named or places) and (first := _dated_column(sheet)):
        places = {role: first + k for k, role in enumerate(ROLES[:3])}
        sheet.warn(
            "columns", f"The dates are in column {first + 1}, so the rows are read from there. See --columns."
        )
    if sheet.heading and not sheet.named and not places.keys() >= set(ROLES[:3]):
        sheet.warn(
            "columns",
            f"Line {sheet.heading} names no known columns, so the first three are taken as "
            "time, velocity and error. --columns 1,2,3 would settle it.",
        )
    if sheet.named:
        for role in ROLES[:3]:
            if role not in places and (place := _by_name(sheet, role, places)) is not None:
                places[role] = place
    for place, role in enumerate(ROLES[:3]):
        if role in places:
            continue
        if place in places.values() or place >= len(sheet.columns):
            raise sheet.error(None, f"no {role} column among {listed(sheet)}. Choose them with --columns.")
        places[role] = place
        if sheet.named:
            sheet.warn(
                "columns", f"The column {sheet.columns[place].name!r} is taken as the {role}. See --columns."
            )
    if "instrument" not in places and not is_whole:
        taken = [*places.values(), *([] if star is None else [star])]
        places["instrument"] = _named_instrument(sheet, taken) if sheet.named else _fourth(sheet, taken)
    return {role: places[role] for role in ROLES if places.get(role, -1) >= 0}


def _dated_column(sheet: Sheet) -> int:
    """The first that holds Julian dates, and has two more after it."""
    tops = (cells.number(str(column.values[0])) for column in sheet.columns[:-2][:3])
    return next((k for k, top in enumerate(tops) if top and is_julian(top)), 0)


def listed(sheet: Sheet) -> str:
    return ", ".join(repr(column.name[:40]) for column in sheet.columns[:15]) + ", ..." * (
        len(sheet.columns) > 15
    )


def given_columns(sheet: Sheet, given: Any, order: Sequence[str]) -> dict[str, int]:
    """From the user's names or numbers. A role that rows can do without may be "none", which has the place -1."""
    keys = given.split(",") if isinstance(given, str) else given or ()
    if not isinstance(keys, Sequence) or len(keys) > len(order):
        raise InputError(
            f"--columns names the {', '.join(order[:-1])} and {order[-1]}, by their names or as in 1,2,3."
        )
    names, places = [column.name for column in sheet.columns], {}
    for role, key in zip(order, (str(key if key is not None else "").strip() for key in keys), strict=False):
        alike = [k for k, name in enumerate(names) if name == key] or [
            k
            for k, name in enumerate(names)
            if key.lower() in (name.lower(), BRACKET.sub("", name).strip().lower())
        ]
        if not key:
            continue
        if alike or (key.isdecimal() and len(key) < 9 and 0 < int(key) <= len(names)):
            places[role] = alike[0] if alike else int(key) - 1
        elif order.index(role) >= layout_of(sheet.document).fewest and key.lower() == "none":
            places[role] = -1
        else:
            raise sheet.error(
                None, f"--columns asks for {key!r}, but its {len(names)} columns are {listed(sheet)}."
            )
    if len(set(used := [place for place in places.values() if place >= 0])) < len(used):
        raise sheet.error(None, "--columns gives one column two roles. Name each once.")
    return places


def _by_name(sheet: Sheet, role: str, places: dict[str, int]) -> int | None:
    found, is_sure = _candidates(sheet, role, list(places.values()))
    if role == "error" and "velocity" in places:
        return _error_of(sheet, places["velocity"], found, list(places.values()))
    names = [repr(sheet.columns[k].name) for k in found]
    if len(found) > 1 and is_sure and (role == "velocity" or names[0] == names[1]):
        raise sheet.error(None, f"both {names[0]} and {names[1]} could be the {role}. Choose with --columns.")
    if len(found) > 1 and not is_sure:
        sheet.warn(
            "columns", f"{names[0]} is taken as the {role}, and not {', '.join(names[1:5])}. See --columns."
        )
    return found[0] if found else None


def _error_of(sheet: Sheet, velocity: int, named: list[int], taken: list[int]) -> int | None:
    """The one named after the velocity; or else any error of a velocity, the nearest first; or else its neighbour."""
    own, columns = re.escape(column_key(sheet.columns[velocity].name)), sheet.columns
    free = sorted((k for k in range(len(columns)) if k not in taken), key=lambda k: (k < velocity, k))
    paired = [
        k
        for k in free
        if re.fullmatch(f"([es]|{_DOUBT}){own}|{own}(e|{_DOUBT})", column_key(columns[k].name))
    ]
    beside = [
        k
        for k in free[:1]
        if k == velocity + 1 and _IS_ERROR.search(_words(f"{columns[k].name} {columns[k].about}"))
    ]
    found = paired or [k for k in beside if not named or _rank(columns[velocity].name, "velocity") is None]
    return next(iter(found or [k for k in free if k in named]), None)


def _named_instrument(sheet: Sheet, taken: list[int]) -> int:
    found, is_sure = _candidates(sheet, "instrument", taken)
    for k in found:
        if not sheet.columns[k].is_empty and (is_sure or are_codes(sheet.columns[k])):
            return k
    return -1


def _fourth(sheet: Sheet, taken: list[int]) -> int:
    """Of columns with no names, words in the fourth or the last are instruments. Whole numbers may be."""
    rest = [k for k in range(len(sheet.columns)) if k not in taken]
    for k in rest:
        if isinstance((column := sheet.columns[k]).numbers(), int):
            count = len(column.labels()[0])
            if are_codes(column) or (k == 3 and (count <= _MOST_CODES or 2 * count <= len(sheet))):
                return k
    if rest != [3] or not all(one.isdigit() for one in sheet.columns[3].labels()[0]):
        return -1
    few = are_codes(sheet.columns[3]) and 3 * len(sheet.columns[3].labels()[0]) <= len(sheet)
    sheet.warn(
        "columns",
        f"The whole numbers in column 4 are {'' if few else 'not '}taken as instruments. "
        "--columns 1,2,3,4 or --columns 1,2,3,none would settle it.",
    )
    return 3 if few else -1
