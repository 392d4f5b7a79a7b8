"""One GWAS, timed by stage, for gwas_speed.py: python gwas_stages.py ARGUMENTS_AS_JSON

It runs on the released package too, of which it times only the whole.
"""

import json
import resource
import sys
import time
from collections import Counter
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


def watch(spent: dict[str, float], stage: str, owner: Any, name: str) -> None:
    function = getattr(owner, name)

    def watched(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        answer = function(*arguments, **options)
        spent[stage] += time.perf_counter() - start
        return answer

    setattr(owner, name, watched)


def main(arguments: dict[str, Any]) -> dict[str, float]:
    spent: dict[str, float] = Counter()
    if hasattr(ak.GwasResult, "plot_locus"):
        for stage, (owner, name) in STAGES.items():
            watch(spent, stage, resolve_name(f"adaknock.{owner}"), name)
    start = time.perf_counter()
    result = ak.run_gwas(**arguments)
    total = time.perf_counter() - start
    assert sum(spent.values()) <= total, "a stage was counted twice"
    ladder = getattr(result, "resolutions", None)
    return {
        **spent,
        **({"the rest": total - sum(spent.values())} if spent else {}),
        "total seconds": total,
        "peak GiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "copies": 1 if ladder is None else int(ladder.drawn[0]),
        "resolutions": 1 if ladder is None else len(ladder),
        "discoveries": len(result.discoveries),
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
