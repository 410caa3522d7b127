"""Where the spectrographs are, when they began, and when their zero points changed."""

import re
from typing import NamedTuple

from rvfit.data.faults.blame import Suspect


class Site(NamedTuple):
    """Degrees east and north."""

    longitude: float
    latitude: float


class Spectrograph(NamedTuple):
    """`first_year` is that of its first light. Each of the `upgrades` is a Julian date, and what was done then."""

    name: str
    site: str
    first_year: int = 0
    upgrades: tuple[tuple[float, str], ...] = ()


SITES = {
    "La Silla": Site(-70.7, -29.3),
    "Las Campanas": Site(-70.7, -29.0),
    "Cerro Tololo": Site(-70.8, -30.2),
    "Paranal": Site(-70.4, -24.6),
    "Mauna Kea": Site(-155.5, 19.8),
    "Lick": Site(-121.6, 37.3),
    "McDonald": Site(-104.0, 30.7),
    "Arizona": Site(-111.3, 32.5),
    "Haute-Provence": Site(5.7, 43.9),
    "Tautenburg": Site(11.7, 51.0),
    "Calar Alto": Site(-2.5, 37.2),
    "La Palma": Site(-17.9, 28.8),
    "Siding Spring": Site(149.1, -31.3),
    "Okayama": Site(133.6, 34.6),
    "Bohyunsan": Site(129.0, 36.2),
}
# By the words that name each. An upgrade's date lies in the gap between the last old data and the first new.
_SPECTROGRAPHS = {
    r"HARPS ?N(ORTH)?|HARPN": Spectrograph("HARPS-N", "La Palma", 2012),
    "HARPS": Spectrograph("HARPS", "La Silla", 2003, ((2457161.5, "new fibres in 2015"),)),
    "HIRES": Spectrograph("HIRES", "Mauna Kea", 1993, ((2453236.5, "a new detector in 2004"),)),
    "ESPRESSO": Spectrograph("ESPRESSO", "Paranal", 2017, ((2458654.5, "a new fibre link in 2019"),)),
    "CORALIE": Spectrograph(
        "CORALIE", "La Silla", 1998, ((2454262.5, "new optics in 2007"), (2456981.5, "new fibres in 2014"))
    ),
    "SOPHIE": Spectrograph("SOPHIE", "Haute-Provence", 2006, ((2455727.5, "new fibres in 2011"),)),
    "PFS": Spectrograph("PFS", "Las Campanas", 2009, ((2458135.5, "a new detector in 2018"),)),
    "NEID": Spectrograph("NEID", "Arizona", 2019, ((2459800.5, "a warm-up in the fire of 2022"),)),
    "ELODIE": Spectrograph("ELODIE", "Haute-Provence", 1993),
    "MIKE": Spectrograph("MIKE", "Las Campanas", 2002),
    "CARMENES": Spectrograph("CARMENES", "Calar Alto", 2015),
    "EXPRES": Spectrograph("EXPRES", "Arizona", 2017),
    "NIRPS": Spectrograph("NIRPS", "La Silla", 2022),
    "SPIROU": Spectrograph("SPIRou", "Mauna Kea", 2018),
    "CHIRON": Spectrograph("CHIRON", "Cerro Tololo", 2011),
    "FEROS": Spectrograph("FEROS", "La Silla", 1998),
    "UVES": Spectrograph("UVES", "Paranal", 1999),
    "APF": Spectrograph("APF", "Lick", 2013),
}  # fmt: skip
_PLACES = {
    "LA ?SILLA|EULER": "La Silla",
    "LAS CAMPANAS|MAGELLAN": "Las Campanas",
    "PARANAL|VLT": "Paranal",
    "MAUNA ?KEA|KECK|SUBARU|CFHT|KPF|HDS": "Mauna Kea",
    "LICK|HAMILTON": "Lick",
    "MCDONALD|HET|HJS|HPF|TULL": "McDonald",
    "TRES|WHIPPLE": "Arizona",
    "OHP|HAUTE PROVENCE": "Haute-Provence",
    "TAUTENBURG|TLS": "Tautenburg",
    "LA PALMA|TNG|FIES|SARG": "La Palma",
    "SIDING SPRING|AAT|UCLES": "Siding Spring",
    "OKAYAMA|OAO|HIDES": "Okayama",
    "BOHYUNSAN|BOES": "Bohyunsan",
}
_KNOWN = [
    (re.compile(f"(?<![A-Z])({words})(?![A-Z])"), one)
    for words, one in (
        _SPECTROGRAPHS | {key: Spectrograph(site, site) for key, site in _PLACES.items()}
    ).items()
]


def spectrograph_of(one: Suspect) -> Spectrograph | None:
    """By the file's header, or by its own name. Where only the observatory is known, that stands for it."""
    notes = one.origin.notes if one.is_whole_file or "instrument" not in one.origin.columns else {}
    for text in (*(notes.get(key, "") for key in ("instrument", "observatory", "telescope")), one.name):
        words = re.sub(r"[-_]", " ", text[:200].upper())
        if found := next((known for pattern, known in _KNOWN if pattern.search(words)), None):
            is_contradicted = text is one.name and notes.get("instrument")
            return Spectrograph(found.site, found.site) if is_contradicted else found
    return None
