"""Statistics and samplers beside other packages, on one core each: python benchmarks/speed.py [PART…]"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from common import peer, publish, reference, run, timed
from threadpoolctl import threadpool_limits

import adaknock as ak
from adaknock.gwas.cohorts import mosaic_model
from adaknock.gwas.knockoffs import genotype_diagnostics


def problems() -> dict[str, dict[str, Any]]:
    found = {}
    for name, data in [
        ("Simulation 1", ak.simulation1(random_state=0)),
        ("Simulation 2", ak.simulation2(random_state=0)),
    ]:
        found[name] = {"X": data.X, "Xk": data.sampler.sample(data.X, 0), "y": data.y}
    model, rng = mosaic_model(5000, 1.5, 0), np.random.default_rng(0)
    X, Xk = ak.genotype_knockoffs(model.simulate(4913, 0), model, random_state=0)
    liability = X[:, ::50] @ rng.normal(0, 0.12, 100) + rng.normal(size=4913)
    return found | {"4,913 × 10,000 genotypes": {"X": X, "Xk": Xk, "y": liability > np.quantile(liability, 0.6)}}


def lasso() -> None:
    rows = []
    for name, data in problems().items():
        W, ours = min(
            (timed(ak.knockoff_statistic, **data, statistic="lcd", random_state=0, n_jobs=1) for _ in range(3)),
            key=lambda r: r[1],
        )
        rows.append((name, "adaknock", ours, "", 1.0))
        for other in ("glmnet", "adelie", "celer", "skglm", "sklearn"):
            coef, seconds = peer(other, 35 if other in ("glmnet", "adelie") else 10, **data)
            agreement = np.nan if coef is None else np.corrcoef(W, np.subtract(*np.abs(coef).reshape(2, -1)))[0, 1]
            rows.append((name, other, seconds, f"{'over ' * (coef is None)}{seconds / ours:.1f}×", agreement))
            print(rows[-1], flush=True)
    publish("lasso_speed", pd.DataFrame(rows, columns=["problem", "solver", "seconds", "of ours", "correlation of W"]))


def mlr() -> None:
    rows = []
    for seed in range(5):
        data = ak.simulation1(random_state=seed)
        inputs = {"X": data.X, "Xk": data.sampler.sample(data.X, seed), "y": data.y}
        ours = timed(ak.knockoff_statistic, **inputs, statistic="mlr", random_state=seed, n_jobs=1)
        for name, (W, seconds) in {"adaknock": ours, "knockpy": peer("knockpy", **inputs)}.items():
            result = ak.adaptive_filter(W)
            rows.append(
                (name, seconds, *np.ravel([ak.power_and_fdp(result.select(q), data.signal) for q in (0.1, 0.2)]))
            )
    names = ["package", "seconds", "power 0.1", "FDP 0.1", "power 0.2", "FDP 0.2"]
    groups = pd.DataFrame(rows, columns=names).groupby("package")
    publish("mlr_speed", groups.mean().assign(seconds=groups.seconds.median()))


def samplers() -> None:
    data, rows = ak.simulation1(random_state=0), []
    hmm = {name: getattr(data.sampler, name) for name in ("initial", "transition", "emission")}
    ours = min(timed(ak.HMMSampler(**hmm, n_jobs=1).sample, data.X, 0)[1] for _ in range(3))
    theirs = min(peer("snpknock_hmm", X=data.X, **hmm)[1] for _ in range(3))
    rows.append({"sampler": "HMM, Simulation 1", "seconds": ours, "SNPknock seconds": theirs})
    if path := reference("fastphase_fit.npz"):
        fit = dict(np.load(path))
        X, model = (
            fit.pop("genotypes").astype(np.int8),
            ak.HaplotypeModel(1 - np.exp(-fit["r"]), fit["alpha"], fit["theta"]),
        )
        ours = min(timed(ak.genotype_knockoffs, X, model, n_jobs=1)[1] for _ in range(3))
        Xk, theirs = min((peer("snpknock_genotypes", X=X, **fit) for _ in range(3)), key=lambda r: r[1])
        close = [
            genotype_diagnostics(X, K)["correlation of SNP and knockoff"]
            for K in (ak.genotype_knockoffs(X, model, random_state=0)[1], Xk.astype(np.int8))
        ]
        rows.append({"sampler": "genotypes, 100 × 2,462", "seconds": ours, "SNPknock seconds": theirs})
        rows[-1] |= {"correlation with SNP": close[0], "SNPknock's": close[1]}
    X = ak.ranked_study(1000, 1600, correlation=0.5, random_state=0).X
    for method in ("mvr", "maxent", "sdp", "equi"):
        rows.append(
            {
                "sampler": f"Gaussian {method}, 1,000 × 1,600",
                "seconds": timed(ak.gaussian_knockoffs, X, method=method)[1],
            }
        )
    table = pd.DataFrame(rows)
    table.insert(3, "speed-up", table["SNPknock seconds"] / table.seconds)
    publish("sampler_speed", table)


if __name__ == "__main__":
    with threadpool_limits(1):
        run([samplers, mlr, lasso], sys.argv[1:])
