"""The EPRV3 Evidence Challenge, with five seeds for each data set.

Run: python benchmarks/evidence.py
"""

import common

# isort: split
import csv
import time
import warnings
from pathlib import Path

import numpy as np

import rvfit

CONFIG = Path(__file__).parents[1] / "examples" / "eprv3.toml"

if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    verdicts, folder = common.Verdicts(), common.reference_data() / "evidence"
    key = list(csv.DictReader((folder / "log10Z.csv").read_text().splitlines()))
    for number in dict.fromkeys(row["dataset"] for row in key):
        start = time.process_time()
        found = [
            rvfit.compare(folder / f"rvs_{number:0>4}.txt", config=CONFIG, seed=seed) for seed in range(5)
        ]
        verdicts.check(f"set {number}: seconds", (time.process_time() - start) / 5, at_most=300)
        for row in (row for row in key if row["dataset"] == number):
            count, median = int(row["n_planets"]), float(row["median_of_teams"])
            logs, errors = np.transpose(
                [(one.models[count].log_evidence, one.models[count].error) for one in found]
            ) / np.log(10)
            allowed = max(2 * float(row["mad_sigma_teams"]), 0.5) if count else 0.02
            detail = f"log10 Z {logs[0]:.3f} ± {errors[0]:.3f}; the teams' {median}"
            verdicts.check(
                f"  {count} planets: worst miss", np.abs(logs - median).max(), at_most=allowed, detail=detail
            )
            verdicts.check("    scatter over error", logs.std(ddof=1) / errors.mean(), at_most=2)
    verdicts.exit()
