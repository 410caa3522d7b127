"""How a fault names its file, and the flag that would mend it."""

from rvfit._errors import Notice
from rvfit.data.reading import mend
from rvfit.data.rvdata import Provenance, RVData


class Suspect:
    """One instrument of the data. Its `rows` are in order of time."""

    def __init__(self, data: RVData, k: int) -> None:
        self.data, self.name, self.rows = data, data.instruments[k], data._rows(k)
        self.origin = data._origin(self.name) or Provenance("", "")
        self.time, self.rv, self.rv_err = (values[self.rows] for values in (data.time, data.rv, data.rv_err))

    @property
    def is_whole_file(self) -> bool:
        return len(self.origin.instruments) == 1

    def __str__(self) -> str:
        """As another's fault speaks of it."""
        return self.origin.file if self.is_whole_file else self.name

    def notice(self, kind: str, message: str) -> Notice:
        return Notice(
            kind, message if self.is_whole_file else f"{self.name}: {message}", self.origin.file or None
        )

    def way(self, *flags: tuple[str, object]) -> str:
        """For flags that act on a whole file."""
        if not self.is_whole_file:
            return (
                "Mend those rows"
                + f", or give {self.exclusion()}." * (len(self.data.instruments) > 1)
                + "." * (len(self.data.instruments) == 1)
            )
        file = self.origin.file if len(self.data.instruments) > 1 else None
        return f"Give {' '.join(mend(flag, file, value) for flag, value in flags)}."

    def exclusion(self) -> str:
        return mend("--exclude", None, self.name)

    def shifted_by(self, days: float) -> str:
        return self.way(("--time-offset", self.origin.time_offset + days))


def suspects(data: RVData) -> list[Suspect]:
    return [Suspect(data, k) for k in range(len(data.instruments))]
