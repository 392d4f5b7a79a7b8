"""The defaults on simulated designs, at level 0.1: python benchmarks/designs.py [PART…]"""

import json
import sys
from functools import partial

import numpy as np
import pandas as pd
from common import HERE, TRIALS, publish, released_code, run, run_with
from scipy.linalg import hadamard, toeplitz
from trials import Effects, each_trial, figures, outcome, planted

import adaknock as ak


def chain(rng: np.random.Generator, n: int, p: int, correlation: float = 0.5) -> np.ndarray:
    return rng.normal(size=(n, p)) @ np.linalg.cholesky(toeplitz(correlation ** np.arange(p))).T


def counts(rng: np.random.Generator, n: int = 500, p: int = 200) -> np.ndarray:
    "Overdispersed, with many zeros, in five sets that each share a hidden factor."
    level = 0.8 * np.tile(rng.normal(size=(n, 5)), p // 5) + 1.25 * rng.normal(size=(n, p))
    return rng.poisson(np.exp(level + rng.uniform(-1, 2, p)))


def straight_trial(name: str, seed: int) -> tuple[float, float]:
    "The paper's simulations have their exact knockoffs and their side information. The rest have the defaults alone."
    if name.startswith("Simulation"):
        data = (ak.simulation1 if name.endswith("1") else ak.simulation2)(random_state=seed)
        selector = ak.AdaptiveKnockoffs(data.side, sampler=data.sampler, random_state=seed)
        return outcome(selector.fit(data.X, data.y).get_support(), data.signal)
    n, p, effects, binary = STRAIGHT[name]
    X = pd.DataFrame(chain(np.random.default_rng(seed), n, p))
    y, signal = planted(X, effects, seed)
    return outcome(ak.AdaptiveKnockoffs(random_state=seed).fit(X, y > 0 if binary else y).get_support(), signal)


STRAIGHT = {
    "Simulation 1": None,
    "Simulation 2": None,
    "500 × 200": (500, 200, Effects(30, 4), False),
    "500 × 200, one sign": (500, 200, Effects(30, 4, one_sign=True), False),
    "400 × 150, 15 signals": (400, 150, Effects(15, 4.5), False),
    "300 × 600": (300, 600, Effects(30, 6), False),
    "800 × 200, binary": (800, 200, Effects(30, 7), True),
    "400 × 2,000": (400, 2000, Effects(25, 6), False),
}
_ON_ANY_CODE = """
import functools, json, sys
import designs
print(json.dumps(designs.each_trial(functools.partial(designs.straight_trial, sys.argv[1]), designs.TRIALS)))
"""


def straight() -> None:
    "Where straight lines are right: today's code and the release, on the same data."
    rows = []
    for name in STRAIGHT:
        today, release = (
            np.array(json.loads(run_with(code, "-c", _ON_ANY_CODE, name, PYTHONPATH=f"{code}:{HERE}")))
            for code in (HERE.parent, released_code())
        )
        gain = pd.Series(today[:, 0] - release[:, 0])
        before = figures(release)
        rows.append({"design": name, **figures(today), "release power": before["power"], "release FDP": before["FDP"]})
        rows[-1] |= {"gain": gain.mean(), "gain s.e.": gain.sem()}
        print(rows[-1], flush=True)
    publish("designs_straight", pd.DataFrame(rows))


def mixed_table(name: str, rng: np.random.Generator) -> tuple[pd.DataFrame, Effects, str]:
    "The features, the effects and the sampler."
    Z = chain(rng, 500, 150)
    if name == "a fifth missing at random":
        return pd.DataFrame(np.exp(Z)).mask(rng.random(Z.shape) < 0.2), Effects(25, 5.5, "log"), "auto"
    if name == "missing where a neighbour is low":
        skipped = (np.roll(Z, 1, axis=1) + rng.normal(size=Z.shape) < -0.7) & (np.arange(150) % 3 == 0)
        return pd.DataFrame(Z).mask(skipped), Effects(25, 5.5, one_sign=True), "auto"
    if name == "missing below a detection limit":
        return pd.DataFrame(Z[:, :80]).mask(Z[:, :80] < -0.5), Effects(20, 5.5, one_sign=True), "auto"
    if name == "mutations in 5%, linked":
        return pd.DataFrame(chain(rng, 500, 150, 0.7) > 1.645).astype(int), Effects(25, 5.5, one_sign=True), "auto"
    if name == "categories of 2 to 12 levels":
        levels = np.resize([2, 3, 5, 12], 80)
        tastes = [np.outer(Z[:, j], rng.normal(size=k)) + rng.gumbel(size=(500, k)) for j, k in enumerate(levels)]
        return pd.DataFrame([taste.argmax(axis=1) for taste in tastes]).T.map("L{}".format), Effects(20, 6), "auto"
    if name == "fixed-X, orthogonal 128 × 60":
        return pd.DataFrame(hadamard(128)[:, 1:61]), Effects(20, 3.5), "fixed"
    return pd.DataFrame(counts(rng, 500, 150)), Effects(25, 5.5, one_sign=True), "fixed"


def mixed_trial(name: str, seed: int) -> tuple[float, float]:
    X, effects, sampler = mixed_table(name, np.random.default_rng(seed))
    y, signal = planted(X, effects, seed)
    return outcome(ak.AdaptiveKnockoffs(sampler=sampler, random_state=seed).fit(X, y).get_support(), signal)


def mixed() -> None:
    "Gaps, rare values, categories and designed experiments. Each trial has a fresh table."
    names = ["a fifth missing at random", "missing where a neighbour is low", "missing below a detection limit"]
    names += ["mutations in 5%, linked"]
    names += ["categories of 2 to 12 levels", "fixed-X, orthogonal 128 × 60", "fixed-X, skewed counts"]
    rows = [{"design": name, **figures(each_trial(partial(mixed_trial, name), TRIALS))} for name in names]
    publish("designs_mixed", pd.DataFrame(rows))


def rehearsed(name: str, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    X = counts(rng) if name.startswith("counts") else chain(rng, 500, 200)
    exact = ak.GaussianSampler(0, toeplitz(0.5 ** np.arange(200)))
    sampler = {"counts, Gaussian knockoffs": "gaussian", "normal, exact knockoffs": exact}.get(name, "auto")
    report = ak.AdaptiveKnockoffs(sampler=sampler, random_state=seed).rehearse(X, rng.normal(size=500))
    wins = {"null wins": report.trials.null_wins.mean(), "their fair share": 1 / (report.copies + 1)}
    return {"flagged": report.flagged, "FDP": report.fdp, **wins}


def rehearsals() -> None:
    "The share of rehearsals that raise a flag, over a fifth as many tables as there are trials elsewhere."
    names = ["counts, Gaussian knockoffs", "counts, the default", "normal, exact knockoffs"]
    rows = {name: pd.DataFrame(each_trial(partial(rehearsed, name), TRIALS // 5)).mean() for name in names}
    publish("rehearsals", pd.DataFrame(rows).T.rename_axis("table"))


if __name__ == "__main__":
    run([straight, mixed, rehearsals], sys.argv[1:])
