"""Every figure in docs/benchmarks.md, against its target. Allow two hours on two cores.

pip install ".[bench,test]" && python benchmarks/everything.py [NAME ...]

Each script runs alone, so that its times mean something. The exit status is 1 if any misses a target.
"""

import subprocess
import sys
import time
from pathlib import Path

HELPERS = {"common", "everything", "radvel_peer"}

if __name__ == "__main__":
    scripts = {
        path.stem: path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in HELPERS
    }
    if unknown := set(sys.argv[1:]) - scripts.keys():
        sys.exit(f"There is no benchmark {min(unknown)!r}. Choose from: {', '.join(scripts)}.")
    missed = []
    for name in sys.argv[1:] or scripts:
        print(f"== {name}", flush=True)
        start = time.monotonic()
        missed += [name] * bool(subprocess.run([sys.executable, scripts[name]], check=False).returncode)
        print(f"   {time.monotonic() - start:.0f} s\n", flush=True)
    sys.exit(f"Short of a target: {', '.join(missed)}" if missed else 0)
