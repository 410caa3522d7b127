"""The blind search on real stars: what it finds, and its CPU time against a loop over kepmodel.

    pip install ".[bench]" && python benchmarks/search.py [--no-peer]

The key, the scorer and the peer come with the reference data (see CONTRIBUTING.md).
"""

import common  # isort: skip

import csv
import re
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import rvfit


def search_all(key, folder, out):
    """Seconds of CPU to read, search and save every system, with the kernels compiled."""
    rvfit.fit("HD70642.vels")
    with key.open() as stream:
        systems = sorted({row["system"] for row in csv.DictReader(stream)})
    start = time.process_time()
    for system in systems:
        rvfit.fit(folder / f"{system}.sys").save(out / f"{system}.json")
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    verdicts, data = common.Verdicts(), common.reference_data().resolve()
    key, folder, tools = data / "systemic_key.csv", data / "systemic", data.parent / "tools"
    scorer = runpy.run_path(str(tools / "score_search.py"))
    common.describe_processor()
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        seconds = search_all(key, folder, Path(ours))
        tally = scorer["score"](key, ours, verbose=True)
        verdicts.check("planets found", tally["found"], at_least=164, detail=f"of {tally['required']}")
        verdicts.check("uncatalogued signals", tally["uncatalogued"], at_most=12)
        verdicts.check("fits short of the optimum", tally["short_of_optimum"], at_most=3)
        print(f"{seconds:.0f} s of CPU for {tally['systems']} systems")
        if "--no-peer" not in sys.argv:
            command = [sys.executable, "-B", tools / "peer_search.py", key, folder, theirs]
            said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            peer = float(re.findall(r"(\d+) s of CPU", said)[-1])
            print("The peer:", scorer["summary"](scorer["score"](key, theirs)))
            verdicts.check("CPU time, over the peer's", seconds / peer, at_most=0.2, detail=f"{peer:.0f} s")
    verdicts.exit()
