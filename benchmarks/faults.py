"""Score `rvfit.check` on the known faults of the Systemic archive, and on its systems that have none listed.

Run: python benchmarks/faults.py
"""

import csv
from pathlib import Path

from common import reference_data

import rvfit

KINDS = {
    "wrong_unit_label": "units",
    "wrong_time": "time_offset",
    "gross_outlier": "outlier",
    "zero_error": "dropped_rows",
    "other_stars_mixed_in": None,
}


def main():
    folder = reference_data()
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
    print(f"Flagged {len(faults) - len(missed)} of {len(faults)} faults.")
    for row in missed:
        print(f"  Missed: {row['file']}, {row['kind']}")
    sound = sorted({row["system"] for row in key})
    for kinds in (("units", "time_offset"), ("outlier",), ("duplicates",)):
        doubts = {name: [one for one in found[name] if one.kind in kinds] for name in sound}
        print(f"{' or '.join(kinds)}: {sum(map(bool, doubts.values()))} of the {len(sound)} other systems")
        for one in (one for notices in doubts.values() for one in notices):
            print(f"  {Path(one.file).name}: {one.message}")


if __name__ == "__main__":
    main()
