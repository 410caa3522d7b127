"""A moon's size and room, in words and tables."""

from collections.abc import Iterator

from rvfit._files import PathLike, write_text
from rvfit.timing.moon import MODELS, Moon
from rvfit.views.numbers import span
from rvfit.views.page import Page, Table, simulation_banner


def moon_page(result: Moon) -> Page:
    what = "The largest moon within" if result.is_limit else "A moon that makes"
    title = f"{what} a timing amplitude of {result.amplitude:.4g} s, peak to peak"
    sizes, sign = [getattr(result, name) for name in MODELS.values()], "< " * result.is_limit
    rows = [["model", "", *(name + " (applies)" * (name == result.model) for name in MODELS.values())]]
    rows.append(["for times from a", "", *MODELS])
    for label, unit, key in (
        ("radius", "planet's", "radius_ratio"),
        *[("radius", "Earth's", "radius")] * (result.rplanet is not None),
        ("mass", "planet's", "mass_ratio"),
        ("mass", "Earth's", "mass"),
    ):
        rows.append([label, unit, *(f"{sign}{getattr(one, key):.3g}" if one else "none" for one in sizes)])
    lengths = {
        "Roche limit, rigid": result.roche_rigid,
        "Roche limit, fluid": result.roche_fluid,
        "this moon": result.distance,
        "long-term limit": result.hill_radius / 3,
        "bound for ever within": result.hill_stable_radius,
        "Hill radius": result.hill_radius,
    }
    known = sorted(((label, km) for label, km in lengths.items() if km), key=lambda one: one[1])
    room = [["from the planet", "1000 km"], *([label, f"{km / 1000:.1f}"] for label, km in known)]
    banner = simulation_banner(result.times) if result.times else None
    return Page(banner, title, [Table(rows, labels=2), Table(room), list(_notes(result))], result.warnings)


def _notes(result: Moon) -> Iterator[str]:
    if result.times:
        kind = "95% upper limit on" if result.is_limit else "likeliest value of"
        yield (
            f"The amplitude is the {kind} the scatter of {len(result.times)} mid-times beyond their "
            "errors, as a sine wave."
        )
    yield (
        f"The moon has {result.density_ratio:g} times the planet's density, and a round orbit, edge-on, of "
        f"{span(result.moon_period)}. A nearer moon could be larger (--distance)."
    )
    if result.rplanet is None:
        yield "The Roche limits need the planet's radius: give it with --rplanet."


def write_curve(result: Moon, path: PathLike) -> None:
    rows = (f"{time:.8f},{flux:.10f}" for time, flux in zip(*result.light_curve(), strict=True))
    write_text(path, "\n".join(["# simulated = yes", "time,flux", *rows]) + "\n")
