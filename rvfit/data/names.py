"""When two spellings are one star's name."""

import re
import unicodedata

_SYNONYMS = re.compile(r"^(gliese|gl)(?=\d)")


def star_key(name: str) -> str:
    """Without case, spaces, punctuation or leading zeros.

    A sign counts in a zone of declination, and a point in a number.
    """
    text = unicodedata.normalize("NFKC", name).casefold()
    text = re.sub(r"^(bd|cd|cpd)[ _]*([+-])", lambda zone: zone[1] + "pm"[zone[2] == "-"], text.strip())
    text = re.sub(r"(?<![\d.])0+(?=\d)", "", text)
    text = re.sub(r"(?<=\d)\.(?=\d)", "point", text)
    return _SYNONYMS.sub("gj", "".join(filter(str.isalnum, text)))
