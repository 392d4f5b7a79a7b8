"""The GWAS at the paper's size and beyond: python benchmarks/gwas_speed.py [PART…]

Each run has a process of its own, so that its peak memory is its own, and starts from an empty folder.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bed_reader import create_bed
from common import HERE, RELEASE, publish, released_code, run, run_with

import adaknock as ak
from adaknock.gwas.cohorts import mosaic_model

EIGHTH = 47_219  # of the paper's SNPs, and about as many as chromosome 1 has of a biobank's 600,000
FIRST_SHORTLIST = 1600  # that chromosome's part of the usual 20,000
CAUSAL = 220


class Size(NamedTuple):
    people: int
    snps: int
    pairs: int = 0  # of siblings
    chromosomes: int = 22


PAPER = Size(4913, 377_749)


def relate(G: np.ndarray, pairs: int, rng: np.random.Generator) -> None:
    "Make the first rows into pairs with the kinship of siblings: they are the same along half of the chromosome."
    half = G.shape[1] // 2
    for first in range(0, 2 * pairs, 2):
        start = rng.integers(half)
        G[first + 1, start : start + half] = G[first, start : start + half]


def write_cohort(folder: Path, whole: Size) -> None:
    "Chromosomes of mosaics, a case-control phenotype, and an earlier study's p-values."
    n, p, pairs, chromosomes = whole
    rng = np.random.default_rng(0)
    sizes = np.diff(np.linspace(0, p, chromosomes + 1).astype(int))
    effects = CAUSAL // chromosomes
    listed = {
        "chromosome": np.repeat(np.arange(chromosomes) + 1, sizes),
        "bp_position": np.concatenate([np.arange(1, s + 1) for s in sizes]) * 8000,
    }
    liability, z = rng.normal(size=n), []
    with create_bed(folder / "cohort.bed", n, p, listed) as bed:
        for size in sizes:
            G, beta = mosaic_model(size, 6, rng).simulate(n, rng), np.zeros(size)
            relate(G, pairs, rng)
            beta[causal := rng.choice(size, effects, replace=False)] = rng.normal(0, 0.1, effects)
            liability += G[:, causal] @ beta[causal]
            z.append(rng.normal(50 * beta))
            for calls in G.T:
                bed.write(np.ascontiguousarray(calls))
    cohort = ak.read_plink(folder / "cohort")
    cohort.samples[["fid", "iid"]].assign(y=1 + (liability > np.quantile(liability, 0.6))).to_csv(
        folder / "y.csv", index=False
    )
    cohort.variants[["id"]].assign(LOG10P=np.concatenate(z) ** 2 / 4.6).to_csv(folder / "earlier.csv", index=False)


def gwas_line(folder: Path, out: Path, **options: str) -> str:
    "The line of a program that analyses the cohort in `folder`."
    return f"ak.run_gwas({str(folder / 'cohort')!r}, {str(out)!r}, **{options!r})"


def cohort(size: Size) -> Path:
    folder = HERE / "runs" / "-".join(["mosaics", *map(str, size)])
    if not (folder / "earlier.csv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_cohort(folder, size)
    return folder


def measure(code: Path, size: Size, **options: Any) -> dict[str, Any]:
    "The seconds and `peaks` of each stage and the discoveries, for the package in the folder `code`."
    folder = cohort(size)
    with tempfile.TemporaryDirectory(dir=HERE / "runs") as out:
        files = {"bfile": folder / "cohort", "out": out, "pheno": folder / "y.csv", "sumstats": folder / "earlier.csv"}
        found = json.loads(run_with(code, HERE / "gwas_stages.py", json.dumps(files | options, default=str)))
    print(size, options, found, flush=True)
    return found


def warm(code: Path) -> Path:
    "After a small study, so that compiling counts in neither the times nor the memory."
    measure(code, Size(300, 2200))
    return code


def times(runs: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rows = max(map(list, runs.values()), key=len)  # the release has no stages, and must not set the order
    return pd.DataFrame(runs, rows).drop("peaks").astype(float).rename_axis("stage")


def paper() -> None:
    ours = warm(HERE.parent)
    runs = {
        f"release {RELEASE}": measure(warm(released_code()), PAPER),
        "one copy": measure(ours, PAPER, copies=1),
        "defaults": measure(ours, PAPER),
    }
    publish("gwas_scale", times(runs))


def people() -> None:
    ours = warm(HERE.parent)
    runs = {f"{n:,}": measure(ours, Size(n, EIGHTH)) for n in (4913, 12_282, 24_565, 49_130)}
    runs["12,282, a third related"] = measure(ours, Size(12_282, EIGHTH, pairs=12_282 // 6))
    publish("gwas_people", times(runs))

    largest = {name: runs[name] for name in ("24,565", "49,130")}
    for n in (24_565, 49_130):
        largest[f"{n:,}, one chromosome"] = measure(ours, Size(n, EIGHTH, chromosomes=1), shortlist=FIRST_SHORTLIST)
    publish("gwas_memory", pd.DataFrame({name: found["peaks"] for name, found in largest.items()}).rename_axis("stage"))


if __name__ == "__main__":
    run([paper, people], sys.argv[1:])
