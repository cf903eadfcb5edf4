"""The demo's time, and how often its intervals cover the virtual tank's truth.

uv run python benchmarks/demo.py [SEEDS]
"""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from labkit.campaign.analysing import analyse
from labkit.campaign.workers import Workers, cores
from labkit.report.demonstration import compare, record_demo


def comparisons(seed):
    """The demo without its report."""
    with tempfile.TemporaryDirectory() as scratch:
        session, factor = record_demo(Path(scratch), seed, lambda *_: None)
        return list(compare(analyse(session), factor))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        began = time.perf_counter()
        command = [sys.executable, "-m", "labkit", "demo", "--out", scratch]
        subprocess.run(command, check=True, capture_output=True)
        print(f"labkit demo: {time.perf_counter() - began:.1f} s on {cores()} cores", flush=True)
    seeds, covered = range(int(sys.argv[1]) if sys.argv[1:] else 60), defaultdict(list)
    with Workers(cores()) as workers:
        for _, found in workers.map(comparisons, seeds):
            for entry in found:
                covered[entry.name].append(entry.estimate.covers(entry.truth))
    covered["all"] = [hit for hits in covered.values() for hit in hits]
    for name, hits in covered.items():
        print(f"{name:36} {sum(hits):4} of {len(hits):4}  {sum(hits) / len(hits):6.1%}")
