"""One GWAS, with the time and memory of each stage, for gwas_speed.py: python gwas_stages.py ARGUMENTS_AS_JSON

It runs on the released package too, of which it measures only the whole. It needs Linux.
"""

import json
import re
import sys
import time
from collections import Counter
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import adaknock as ak

# None of these runs within another, or on several threads at once, so their times add up.
STAGES = {
    "kinship": ("gwas.pipeline", "survey_people"),
    "quality, clusters and leads": ("gwas.pipeline", "_prepare"),
    "haplotype models": ("gwas.sampler:GenomeSampler", "fit"),
    "knockoffs": ("gwas.ladder", "draw_ahead"),
    "statistics": ("selection.analysis", "hold_contest"),
}
KIB_PER_GIB = 2**20
RESET_PEAK = "5"  # see proc_pid_clear_refs(5)


def record_peak(peaks: dict[str, float], stage: str) -> None:
    "Credit `stage` with the most memory that was resident since the last call."
    (kib,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    peaks[stage] = max(peaks[stage], int(kib) / KIB_PER_GIB)
    Path("/proc/self/clear_refs").write_text(RESET_PEAK)


def watch(spent: dict[str, float], peaks: dict[str, float], stage: str, owner: Any, name: str) -> None:
    function = getattr(owner, name)

    def watched(*arguments: Any, **options: Any) -> Any:
        record_peak(peaks, "the rest")
        start = time.perf_counter()
        answer = function(*arguments, **options)
        spent[stage] += time.perf_counter() - start
        record_peak(peaks, stage)
        return answer

    setattr(owner, name, watched)


def main(arguments: dict[str, Any]) -> dict[str, Any]:
    spent: dict[str, float] = Counter()
    peaks: dict[str, float] = Counter()
    if hasattr(ak.GwasResult, "plot_locus"):
        for stage, (owner, name) in STAGES.items():
            watch(spent, peaks, stage, resolve_name(f"adaknock.{owner}"), name)
    start = time.perf_counter()
    result = ak.run_gwas(**arguments)
    total = time.perf_counter() - start
    record_peak(peaks, "the rest")
    assert sum(spent.values()) <= total, "a stage was counted twice"
    ladder = getattr(result, "resolutions", None)
    return {
        **spent,
        **({"the rest": total - sum(spent.values())} if spent else {}),
        "total seconds": total,
        "peak GiB": max(peaks.values()),
        "copies": 1 if ladder is None else int(ladder.drawn[0]),
        "resolutions": 1 if ladder is None else len(ladder),
        "discoveries": len(result.discoveries),
        "peaks": peaks,
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
