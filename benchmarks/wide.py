"""Tables with 400 samples and thousands of features, at level 0.1: python benchmarks/wide.py [PART…]"""

import sys
import tempfile
from functools import partial

import numpy as np
import pandas as pd
from common import TRIALS, measured, publish, reference, run
from real_tables import FittedOnce, trial
from trials import Effects, each_trial, figures, planted

SAMPLES = 400
EFFECTS = Effects(15, 9)


def transcriptome(kind: str, p: int) -> pd.DataFrame:
    "Ten factors and local correlation, with the columns shuffled."
    rng = np.random.default_rng(0)
    local = rng.normal(size=(p, SAMPLES))
    if kind == "chain":  # neighbours correlate at 0.5, given the factors
        for j in range(1, p):
            local[j] = 0.5 * local[j - 1] + np.sqrt(0.75) * local[j]
    else:  # and so do the members of a module of ten
        local = (local + np.repeat(rng.normal(size=(p // 10, SAMPLES)), 10, axis=0)) / np.sqrt(2)
    level = rng.permutation(local + 0.2 * rng.normal(size=(p, 10)) @ rng.normal(size=(10, SAMPLES))).T
    return pd.DataFrame(rng.poisson(np.exp(level + rng.uniform(0, 4, p))) if kind == "counts" else level)


def validity() -> None:
    "Power and FDP for 15 effects of 9 standard errors."
    problems = {
        "chain": (transcriptome("chain", 20_000), EFFECTS),
        "counts in modules, log, one sign": (transcriptome("counts", 20_000), Effects(15, 9, "log", one_sign=True)),
    }
    if source := reference("real/lymphoma/expression.csv.gz"):
        problems["lymphoma, one sign"] = (pd.read_csv(source, index_col=0), Effects(15, 9, one_sign=True))
    rows = []
    for name, (X, effects) in problems.items():
        found = figures(each_trial(partial(trial, X, FittedOnce(X), effects), TRIALS))
        rows.append({"table": name, "features": X.shape[1], **found})
        print(rows[-1], flush=True)
    publish("wide_validity", pd.DataFrame(rows))


_PROGRAM = """
import sys, numpy, adaknock
data = numpy.load(sys.argv[1])
adaknock.AdaptiveKnockoffs(sampler=sys.argv[2], random_state=0).fit(data["X"], data["y"])
"""


def scale() -> None:
    "A new process each, start-up included, on both cores; the better of two runs."
    rows = []
    cases = [(kind, p, "auto") for kind in ("chain", "counts") for p in (2000, 20_000)]
    for kind, p, sampler in [("chain", 2000, "gaussian"), *cases, ("chain", 60_000, "auto")]:
        X = transcriptome(kind, p)
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := f"{folder}/data.npz", X=X, y=planted(X, EFFECTS, 0)[0])
            seconds, memory = min(measured(sys.executable, "-c", _PROGRAM, path, sampler) for _ in range(2))
        rows.append({"table": kind, "features": p, "sampler": sampler, "seconds": seconds, "GiB": memory})
    publish("wide_scale", pd.DataFrame(rows))


if __name__ == "__main__":
    run([validity, scale], sys.argv[1:])
