"""The GWAS at the paper's size, and on real files: python benchmarks/gwas_speed.py [PART…]"""

import resource
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import create_bed
from common import HERE, publish, run, run_with, timed

import adaknock as ak
from adaknock.gwas import stages, units
from adaknock.gwas.cohorts import mosaic_model
from adaknock.selection import analysis

EXAMPLES = Path("/usr/share/doc/gemma/example")  # Debian's gemma-doc
STAGES = [(stages, name) for name in ("quality_control", "cluster_snps", "fit_fastphase")]
STAGES += [(units, "genotype_knockoffs"), (analysis, "hold_contest")]


def write_cohort(folder: Path, n: int, p: int) -> None:
    "22 chromosomes of mosaics, a case-control phenotype with 220 causal SNPs, and an earlier study's p-values."
    rng, sizes = np.random.default_rng(0), np.diff(np.linspace(0, p, 23).astype(int))
    listed = {
        "chromosome": np.repeat(np.arange(1, 23), sizes),
        "bp_position": np.concatenate([np.arange(1, s + 1) for s in sizes]) * 8000,
    }
    liability, z = rng.normal(size=n), []
    with create_bed(folder / "cohort.bed", n, p, listed) as bed:
        for size in sizes:
            G, beta = mosaic_model(size, 6, rng).simulate(n, rng), np.zeros(size)
            beta[causal := rng.choice(size, 10, replace=False)] = rng.normal(0, 0.1, 10)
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


def profiled(folder: Path, **options: Any) -> dict[str, float]:
    spent: dict[str, float] = Counter()
    originals = [getattr(module, name) for module, name in STAGES]
    for (module, name), function in zip(STAGES, originals, strict=True):

        def watched(*arguments: Any, function: Any = function, name: str = name, **settings: Any) -> Any:
            answer, seconds = timed(function, *arguments, **settings)
            spent[f"knockoff_statistic ({arguments[2]})" if name == "hold_contest" else name] += seconds
            return answer

        setattr(module, name, watched)
    result, total = timed(
        ak.run_gwas,
        folder / "cohort",
        folder / "out",
        pheno=folder / "y.csv",
        sumstats=folder / "earlier.csv",
        **options,
    )
    for (module, name), function in zip(STAGES, originals, strict=True):
        setattr(module, name, function)
    print(result, flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {
        **spent,
        "the rest": total - sum(spent.values()),
        "total seconds": total,
        "peak GiB": peak,
        "clusters": len(result.clusters),
    }


def compile_kernels() -> None:
    "A small study in another process, so that compiling counts in neither the times nor the memory."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder, 300, 2200)
        line = gwas_line(folder, folder / "out", pheno=str(folder / "y.csv"), sumstats=str(folder / "earlier.csv"))
        run_with(HERE.parent, "-c", f"import adaknock as ak; {line}")


def scale() -> None:
    compile_kernels()
    columns = {}
    for n, p in [(1228, 47_219), (4913, 47_219), (4913, 377_749)]:
        with tempfile.TemporaryDirectory() as name:
            write_cohort(Path(name), n, p)
            columns[f"{n:,} × {p:,}"] = profiled(Path(name))
            if p > 300_000:
                columns["a further draw"] = profiled(Path(name), random_state=1)
    publish("gwas_scale", pd.DataFrame(columns).rename_axis("stage"))


def real() -> None:
    rows = []
    for name, options in [("mouse_hs1940", {"fdr": 0.2}), ("HLC", {})]:
        if not (EXAMPLES / f"{name}.bed.gz").exists():
            return print("Skipped: Debian's package gemma-doc is not installed.")
        with tempfile.TemporaryDirectory() as folder:
            result, seconds = timed(ak.run_gwas, EXAMPLES / name, folder, **options)
        print(result, result.discoveries.head(10).to_string(), sep="\n", flush=True)
        best = result.clusters.loc[result.clusters["rank"].idxmin()]
        place = f"chromosome {best.chrom}, {best.start / 1e6:.1f}–{best.end / 1e6:.1f} Mb"
        rows.append(
            (
                name,
                result.settings["fdr"],
                len(result.clusters),
                len(result.discoveries),
                result.clusters.vanilla.sum(),
                place,
                seconds,
            )
        )
        names = ["data", "level", "clusters", "discoveries", "vanilla", "first cluster", "seconds"]
        publish("gwas_real", pd.DataFrame(rows, columns=names))


if __name__ == "__main__":
    run([real, scale], sys.argv[1:])
