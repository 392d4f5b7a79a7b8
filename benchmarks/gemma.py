"""A linear mixed model by GEMMA, which Debian packages as `gemma`, for the studies of real traits."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

TESTS = {"wald": 1, "score": 3}  # GEMMA's numbers; the score test is far quicker with many covariates


def is_installed() -> bool:
    if not shutil.which("gemma"):
        print("Skipped: GEMMA is not installed.")
    return bool(shutil.which("gemma"))


def _run(prefix: Path, folder: Path, *options: object) -> None:
    command = ["gemma", "-bfile", prefix, "-miss", 1, "-outdir", folder, "-o", "out", *options]
    one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(list(map(str, command)), check=True, capture_output=True, env=one_core)


def mixed_model(prefix: Path, y: pd.Series, covariates: pd.DataFrame | None = None, test: str = "wald") -> pd.Series:
    "The p-value of each SNP, by ID. The inputs are in the order of the .fam file, and `y` may have gaps."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for ending in (".bed", ".bim"):
            (folder / f"cohort{ending}").symlink_to(prefix.with_suffix(ending).resolve())
        fam = pd.read_csv(prefix.with_suffix(".fam"), sep=r"\s+", header=None, dtype=str)
        fam[5] = y.to_numpy()
        fam.to_csv(folder / "cohort.fam", sep=" ", header=False, index=False, na_rep="NA")
        design = np.column_stack([np.ones(len(y)), *([] if covariates is None else [covariates])])
        pd.DataFrame(design).to_csv(folder / "covariates", sep=" ", header=False, index=False, na_rep="NA")
        _run(folder / "cohort", folder, "-gk", 1)
        _run(folder / "cohort", folder, "-k", folder / "out.cXX.txt", "-c", folder / "covariates", "-lmm", TESTS[test])
        return pd.read_csv(folder / "out.assoc.txt", sep="\t", index_col="rs")[f"p_{test}"].dropna().rename("p")


def clusters_by_bh(p: pd.Series, snps: pd.DataFrame, fdr: float = 0.1) -> set[int]:
    "The clusters of `snps` that hold a SNP which Benjamini and Hochberg's rule selects. Their FDR is not controlled."
    cluster = snps.set_index("id").cluster.dropna()
    p = p[p.index.isin(cluster.index)]
    return set(cluster[p.index[false_discovery_control(p) <= fdr]])
