"""Reading `big.in`, `small.in` and `param.in` of MERCURY 6 (Chambers 1999)."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_BODIES
from rvfit._units import as_positive
from rvfit.data.cells import number
from rvfit.data.document import Document
from rvfit.data.rvdata import SIMULATED
from rvfit.dynamics import mercury_settings as param
from rvfit.orbits.conic import Conic
from rvfit.orbits.masses import AU, JUPITER, G
from rvfit.orbits.starlight import SOLAR_RADIUS
from rvfit.orbits.system import Body, System

FILES = ("big.in", "small.in", "param.in")
NOTES = ("r", "d", "a1", "a2", "a3", "b")
SPINS = ("sx", "sy", "sz")
WIDEST = 150
_STYLES = ("car", "ast", "com")
_STAR = re.compile(r"^\) star: (.+)$", re.MULTILINE)
_SIMULATED = re.compile(r"^\) SIMULATED", re.MULTILINE)

_Line = tuple[int, list[str]]


def _lines(document: Document) -> list[_Line]:
    """Those that are not comments, from the first that is not blank: each with its number, as words."""
    lines: list[_Line] = []
    for count, text in enumerate(document.lines, 1):
        if not text.lstrip().startswith(")") and (lines or text.strip()):
            if text[WIDEST:].strip():
                raise document.error(count, f"MERCURY cuts a line at {WIDEST} characters. Break this one.")
            lines.append((count, text.replace("=", " ").split()))
    return lines


def _value(document: Document, line: int, word: str, what: str) -> float:
    if (value := number(word)) is None or not abs(value) < 1e12:
        raise document.error(line, f"{what} is {word!r}, but must be a number below 1e12. Mend it.")
    return value


def _kind(document: Document) -> str:
    """Which of `FILES` it is. Only big bodies have an epoch, on a line that names no body."""
    lines = [words for _, words in _lines(document) if words]
    if not lines:
        raise document.error(None, "there are only comments here. It needs its settings or bodies.")
    if lines[0][-1].lower()[:3] not in _STYLES and not lines[0][0].lower().startswith("style"):
        return "param.in"
    heading, second = document.lines[0].lower(), lines[1] if len(lines) > 1 else [""]
    is_big = "big-body" in heading or ("small-body" not in heading and second[0].lower().startswith("epoch"))
    return "big.in" if is_big else "small.in"


def read_mercury(documents: Sequence[Document], mstar: float | None) -> System:
    """Files that were not given are looked for beside the first. `mstar` takes the place of that in `param.in`."""
    found: dict[str, Document] = {}
    for document in documents:
        if found.setdefault(kind := _kind(document), document) is not document:
            raise document.error(None, f"this is a second {kind}, after {found[kind].name}. Give one.")
    for name in FILES:
        if (
            name not in found
            and (path := documents[0].path.with_name(name)).is_file()
            and path.stat().st_size
        ):
            found[name] = replace(Document.open(path), expected="MERCURY's lines")
    if "big.in" not in found:
        raise documents[0].error(
            None, "the planets are in MERCURY's big.in, which is not beside this. Give it too."
        )
    big, doubts = found["big.in"], list[Notice]()
    settings = _settings(found["param.in"], doubts) if "param.in" in found else ()
    if mstar is None and not settings:
        raise big.error(None, "no param.in is beside it to give the star's mass. Give that with --mstar.")
    mass = as_positive(param.setting(settings, param.MASS) if mstar is None else mstar, "solMass", "--mstar")
    epoch, planets = _bodies(big, mass, None, doubts)
    small = _bodies(found["small.in"], mass, epoch, doubts)[1] if "small.in" in found else ()
    radius, star = param.setting(settings, param.RADIUS), _STAR.search(big.text)
    doubts[:0] = [SIMULATED] * bool(_SIMULATED.search(big.text))
    try:
        rstar = radius * AU / SOLAR_RADIUS if radius else None
        system = System(
            mass, planets, epoch, star[1].strip() if star else None, rstar, small, settings, tuple(doubts)
        )
        system._inside_out()
    except InputError as error:
        raise big.error(None, str(error)) from error
    return system


def _settings(document: Document, doubts: list[Notice]) -> tuple[str, ...]:
    lines = [(count, words[-1]) for count, words in _lines(document) if words]
    if len(lines) != len(param.LABELS_AND_DEFAULTS):
        raise document.error(
            None,
            f"a param.in has 26 settings, known by their order, but this has {len(lines)}. Restore its lines.",
        )
    for place in (param.START, param.STOP, param.EJECTION, param.RADIUS, param.MASS, *param.OBLATENESS):
        label = f"the {param.LABELS_AND_DEFAULTS[place][0]}"
        value = _value(document, *lines[place], label)
        if (place in (param.EJECTION, param.MASS) and value <= 0) or (place == param.RADIUS and value < 0):
            raise document.error(lines[place][0], f"{label} is {value:g}, but must be above zero. Mend it.")
    settings = tuple(word for _, word in lines)
    if any(param.setting(settings, place) for place in param.OBLATENESS):
        doubts.append(_ignored("The star's oblateness (J2, J4, J6) is", document))
    for place, what in ((param.RELATIVITY, "Relativity is"), (param.USER_FORCE, "The user's own force is")):
        if settings[place].lower().startswith("y"):
            doubts.append(_ignored(what, document))
    return settings


def _ignored(what: str, document: Document) -> Notice:
    return Notice("ignored_setting", f"{what} left out of the integration.", document.name)


@dataclass
class _Entry:
    line: int
    name: str
    options: dict[str, float]
    numbers: list[float] = field(default_factory=list)


def _bodies(
    document: Document, mstar: float, epoch: float | None, doubts: list[Notice]
) -> tuple[float, tuple[Body, ...]]:
    """Of `big.in` if no `epoch` is given, and else of `small.in`."""
    lines, is_small = iter(_lines(document)), epoch is not None
    count, words = next(lines, (1, [""]))
    if (style := words[-1].lower()[:3]) not in _STYLES:
        raise document.error(count, f"the style is {words[-1]!r}. Give Cartesian, Asteroidal or Cometary.")
    if epoch is None:
        count, words = next((line for line in lines if line[1]), (count + 1, [""]))
        epoch = _value(document, count, words[-1], "the epoch")
    bodies: list[Body] = []
    for entry in _entries(document, lines):
        if len(bodies) == MAX_BODIES:
            raise document.error(entry.line, f"more bodies than the limit of {MAX_BODIES}. Split the list.")
        mass, own = entry.options.pop("m", 0.0), entry.options.pop("ep", None)
        try:
            if not is_small and own not in (None, epoch):
                raise InputError("only a small body can have an epoch of its own. Take ep= out.")
            state = _state(
                style, entry.numbers[:6], G * (mstar + max(mass, 0)), epoch if own is None else own
            )
            notes = entry.options | {
                key: spin for key, spin in zip(SPINS, entry.numbers[6:], strict=True) if spin
            }
            bodies.append(
                Body(entry.name, mass / JUPITER, state[:3], state[3:], own if is_small else None, notes)
            )
        except InputError as error:
            raise document.error(entry.line, f"{entry.name}: {error}") from error
    if rest := next((count for count, words in lines if words), None):
        message = (
            f"A blank line ends MERCURY's list, so all from line {rest} on was left out. Take the blank out."
        )
        if not bodies:
            raise document.error(rest, "a blank line before this ends MERCURY's list of bodies. Take it out.")
        doubts.append(Notice("ignored_bodies", message, document.name))
    if any(body.notes.get(key) for body in bodies for key in NOTES[2:]):
        doubts.append(_ignored("Forces other than gravity (a1, a2, a3, b) are", document))
    if is_small and any(body.mass for body in bodies):
        doubts.append(_ignored("The pull of small bodies that have a mass is", document))
    return epoch, tuple(bodies)


def _entries(document: Document, lines: Iterator[_Line]) -> Iterator[_Entry]:
    """Up to the blank line that ends the list."""
    for count, words in lines:
        if not words:
            return
        name, keys = words[0], [key.lower() for key in words[1::2]]
        if len(words) % 2 == 0 or len(set(keys)) < len(keys) or set(keys) - {"m", "ep", *NOTES}:
            raise document.error(
                count,
                f"a body's name should be here, then any of m=, ep=, {'=, '.join(NOTES)}=, each once with its value. "
                "Mend this line, and check that the body before has nine numbers.",
            )
        entry = _Entry(
            count,
            name,
            {k: _value(document, count, v, f"{k} of {name}") for k, v in zip(keys, words[2::2], strict=True)},
        )
        while len(entry.numbers) < 9:
            count, words = next((line for line in lines if line[1]), (count, []))
            values = [number(word) for word in words]
            if not values or values[0] is None or len(entry.numbers) + len(values) > 9:
                raise document.error(
                    count,
                    f"{name} needs exactly nine numbers: six for its orbit, and three of spin (0 0 0). Mend them.",
                )
            entry.numbers += [_value(document, count, word, f"a number of {name}") for word in words]
        yield entry


def _state(style: str, numbers: list[float], mu: float, epoch: float) -> tuple[float, ...]:
    if style == "car":
        return tuple(numbers)
    size, e, inclination, peri, node, phase = numbers
    q = size if style == "com" else size * (1 - e)
    if e < 0 or q < 1e-9:
        raise InputError(
            f"{'q' if style == 'com' else 'a'} = {size:g} and e = {e:g} are no orbit. "
            "A bound one has a > 0 and 0 <= e < 1."
        )
    passage = phase - epoch if style == "com" else -math.radians(phase) / math.sqrt(mu / abs(size) ** 3)
    return tuple(Conic(q, e, inclination, node, peri, passage, mu).state(0.0).tolist())
