"""The time and memory of `gwas-summary`: python benchmarks/summary_speed.py [scale] [height]

Each run is the command with its defaults, in a process of its own. The large genomes repeat the coalescent one, each
time with another trait and another 500 people in the panel.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed
from common import measured, publish, reference, released_code, run, timed
from gwas_speed import EIGHTH, Size, gwas_line, write_cohort
from release_speed import START, seconds_of
from summary_traits import FOLDER, Trait, checked_genome, coalescent, plant

import adaknock as ak

SIZES = (150_000, 300_000, 600_000)
PANEL = 500
CHROMOSOMES = 22
SPACING = 4000  # bases between SNPs
TRAIT = Trait(spread=6, samples=455_000)
COMMAND = (Path(sys.executable).with_name("adaknock"), "gwas-summary")


def write_genome(folder: Path, snps: int) -> None:
    population = coalescent()
    others = open_bed(population.folder / "2000.bed").read(dtype="int8")
    rng = np.random.default_rng(0)
    calls = []
    tables = {"study.csv": [], "annotations.csv": []}
    causal = []
    for tile, start in enumerate(range(0, snps, others.shape[1])):
        calls.append(others[rng.choice(len(others), PANEL, replace=False)])
        causal.extend(start + plant(population, TRAIT, tile, folder))
        for name, parts in tables.items():
            parts.append(pd.read_csv(folder / name))
    j = np.arange(snps)
    places = {"SNP": [f"rs{k}" for k in j], "CHR": 1 + j * CHROMOSOMES // snps}
    places["BP"] = SPACING * (1 + j - np.searchsorted(places["CHR"], places["CHR"]))
    listed = {"sid": places["SNP"], "chromosome": places["CHR"], "bp_position": places["BP"]}
    listed |= {"allele_1": ["A"] * snps, "allele_2": ["G"] * snps}
    to_bed(folder / "panel.bed", np.asfortranarray(np.hstack(calls)[:, :snps]), listed)
    pd.concat(tables["study.csv"])[:snps].assign(**places).to_csv(folder / "study.csv", index=False)
    pd.concat(tables["annotations.csv"])[:snps].assign(SNP=places["SNP"]).to_csv(
        folder / "annotations.csv", index=False
    )
    np.save(folder / "causal.npy", [k for k in causal if k < snps])


def genome(snps: int) -> Path:
    folder = FOLDER / f"genome-{snps}"
    if not (folder / "causal.npy").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_genome(folder, snps)
    return folder


def seconds_to_prepare(study: Path, panel: Path, stages: Path) -> float:
    return timed(checked_genome, study, ak.read_plink(panel), stages, None)[1]


def warm() -> None:
    "So that compiling counts in neither the times nor the memory."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant(coalescent(), TRAIT, 0, folder)
        options = ("--annotations", folder / "annotations.csv", "--resolutions", 2, "--out", folder)
        measured(*COMMAND, folder / "study.csv", "--ld-panel", coalescent().folder / "500", *options)


def seconds_of_release() -> float:
    "For a GWAS on genotypes, which tells how fast this machine is. The release has no summary statistics."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder, Size(1228, EIGHTH))
        files = {"pheno": str(folder / "y.csv"), "sumstats": str(folder / "earlier.csv")}
        lines = [gwas_line(folder, folder / out, **files) for out in ("compiling", "compiled")]
        return min(seconds_of(START + line, released_code()) for line in lines)


def scale() -> None:
    warm()
    runs = {}
    for snps in SIZES:
        with tempfile.TemporaryDirectory(dir=FOLDER) as name:
            out = Path(name)
            with ProcessPoolExecutor(1) as apart:  # or a child's peak would start from this process's memory
                folder = apart.submit(genome, snps).result()
                study = folder / "study.csv"
                preparing = apart.submit(seconds_to_prepare, study, folder / "panel", out / "stages").result()
            options = ("--ld-panel", folder / "panel", "--annotations", folder / "annotations.csv", "--out", out)
            seconds, peak = measured(*COMMAND, study, *options)
            row = {"seconds to prepare": preparing, "seconds": seconds, "peak GiB": peak}
            found = pd.read_csv(out / "discoveries.csv").cluster
            false = ~found.isin(pd.read_csv(out / "snps.csv").cluster[np.load(folder / "causal.npy")])
            row["resolutions"] = len(pd.read_csv(out / "resolutions.csv"))
        runs[f"{snps:,}"] = row | {"discoveries": len(found), "FDP": false.mean()}
    table = pd.DataFrame(runs).T.rename_axis("SNPs")
    table.insert(2, "times the release's GWAS", table.seconds / seconds_of_release())
    publish("summary_scale", table)


def height() -> None:
    if not (study := reference("real/height/ukb_height_chr22.fastGWA.gz")):
        return
    warm()
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        seconds, peak = measured(*COMMAND, study, "--ld-panel", study.with_name("1000G_eur_chr22"), "--out", out)
        row = {"seconds": seconds, "peak GiB": peak}
        clusters = pd.read_csv(out / "clusters.csv")
        row |= {"SNPs": clusters["size"].sum(), "clusters": len(clusters), "discoveries": clusters.selected.sum()}
    publish("summary_height", pd.DataFrame([row | {"by the lasso": clusters.vanilla.sum()}]))


if __name__ == "__main__":
    run([scale, height], sys.argv[1:])
