"""Score `rvfit.check` on the known faults of the Systemic archive, and on its systems that have none listed.

Run: python benchmarks/faults.py
"""

import csv
from pathlib import Path

from common import Verdicts, reference_data

import rvfit

KINDS = {
    "wrong_unit_label": "units",
    "wrong_time": "time_offset",
    "gross_outlier": "outlier",
    "zero_error": "dropped_rows",
    "other_stars_mixed_in": None,
}


def main():
    folder, verdicts = reference_data(), Verdicts()
    faults, key = (
        list(csv.DictReader((folder / f"systemic_{name}.csv").open())) for name in ("faults", "key")
    )
    found = {
        name: rvfit.check(folder / "systemic" / f"{name}.sys").warnings
        for name in {row["system"] for row in (*faults, *key)}
    }
    missed = [
        row
        for row in faults
        if (KINDS.get(row["kind"], "duplicates"), row["file"])
        not in {(one.kind, Path(one.file or "").name) for one in found[row["system"]]}
    ]
    verdicts.check(f"faults flagged, of {len(faults)}", len(faults) - len(missed), at_least=24)
    for row in missed:
        print(f"  Missed: {row['file']}, {row['kind']}")
    sound = sorted({row["system"] for row in key})
    for kinds, most in ((("units", "time_offset"), 2), (("outlier",), 1), (("duplicates",), len(sound))):
        doubts = {name: [one for one in found[name] if one.kind in kinds] for name in sound}
        label = f"{' or '.join(kinds)}, among {len(sound)} other systems"
        verdicts.check(label, sum(map(bool, doubts.values())), at_most=most)
        for one in (one for notices in doubts.values() for one in notices):
            print(f"  {Path(one.file).name}: {one.message}")
    verdicts.exit()


if __name__ == "__main__":
    main()
