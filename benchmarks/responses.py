"""Grades, counts, survival times and wild values, at level 0.1: python benchmarks/responses.py [PART…]"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import TRIALS, peer, publish, reference, run, timed
from joblib import Parallel, delayed
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits
from trials import each_trial, figures, list_lengths, outcome, real_lists

import adaknock as ak
from adaknock.families.continuous import Gaussian
from adaknock.families.family import Observed

SAMPLES, FEATURES, SIGNALS = 500, 200, 25
EFFECT = 5.5  # standard errors, were the noise Gaussian with variance 1
CORRELATION = 0.5  # between neighbours
MANY = 2 * TRIALS  # one copy puts these problems at the edge of finding nothing, where power varies much


class Trial:
    "Gaussian features, of which some are signals, and responses of each kind that depend on those alone."

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.rng = np.random.default_rng([16, seed])
        fresh = self.rng.normal(size=(SAMPLES, FEATURES))
        fresh[:, 1:] *= np.sqrt(1 - CORRELATION**2)
        self.X = lfilter([1], [1, -CORRELATION], fresh)
        self.signal = self.rng.permutation(FEATURES) < SIGNALS
        self.parts = self.X[:, self.signal] * self.rng.choice([-EFFECT, EFFECT], SIGNALS) / np.sqrt(SAMPLES)
        self.fit = self.parts.sum(axis=1)

    def gaussian(self) -> np.ndarray:
        return self.rng.normal(self.fit)

    def heavy_tails(self) -> np.ndarray:
        return self.fit + 0.7 * self.rng.standard_t(1.5, SAMPLES)

    def five_blunders(self) -> np.ndarray:
        return self.gaussian() * np.where(np.arange(SAMPLES) < 5, 1000, 1)

    def lognormal(self) -> np.ndarray:
        return np.exp(self.gaussian())

    def five_grades(self) -> np.ndarray:
        return 1 + pd.qcut(self.gaussian(), [0, 0.45, 0.7, 0.85, 0.95, 1], labels=False)

    def counts(self) -> np.ndarray:
        return self.rng.negative_binomial(2, 2 / (2 + np.exp(self.fit)))

    def _followed(self, death: np.ndarray, dropout: np.ndarray | float = 1.0) -> pd.DataFrame:
        end = self.rng.exponential(2 * np.median(death) / dropout, SAMPLES)
        return pd.DataFrame({"time": np.minimum(death, end), "event": death <= end})

    def _death(self, fit: np.ndarray, shape: np.ndarray | float = 1 / 0.7) -> np.ndarray:
        "From a Weibull law, whose cumulative hazard is exp(fit) times a power of the time."
        return self.rng.exponential(np.exp(-fit)) ** (1 / shape)

    def survival(self) -> pd.DataFrame:
        return self._followed(self._death(self.fit))

    # In what follows the default's model is wrong. Survival has stronger effects, so that there are lists to count.

    def crossing_hazards(self) -> pd.DataFrame:
        "Five signals change the shape of the hazard too, which then falls for some and rises for others."
        return self._followed(self._death(1.5 * self.fit, shape=np.exp(self.parts[:, :5].sum(axis=1))))

    def censoring_by_a_signal(self) -> pd.DataFrame:
        return self._followed(self._death(1.5 * self.fit), dropout=np.exp(self.X[:, self.signal][:, 0]))

    def a_third_more_zeros(self) -> np.ndarray:
        "Which samples count nothing depends on five signals."
        idle = pd.qcut(self.rng.normal(2 * self.parts[:, :5].sum(axis=1)), 3, labels=False) == 0
        return np.where(idle, 0, self.rng.negative_binomial(4, 4 / (4 + np.exp(1 + self.fit))))

    def five_classes(self) -> np.ndarray:
        "Each is favoured by five signals of its own."
        appeal = 4 * self.parts.reshape(SAMPLES, 5, -1).sum(axis=2)
        return 1 + np.argmax(self.rng.gumbel(appeal), axis=1)

    def shuffled_grades(self) -> np.ndarray:
        "Grades under numbers that hide their order."
        return np.array([0, 3, 1, 5, 2, 4])[self.five_grades()]

    def fitted(self, y: Any, **options: Any) -> ak.AdaptiveKnockoffs:
        return ak.AdaptiveKnockoffs(random_state=self.seed, n_jobs=1, **options).fit(self.X, y)


Make = Callable[[Trial], Any]
KINDS: list[Make] = [
    Trial.gaussian,
    Trial.heavy_tails,
    Trial.five_blunders,
    Trial.lognormal,
    Trial.five_grades,
    Trial.counts,
    Trial.survival,
]


class Plain(Gaussian):
    "The numbers as they are, with Gaussian noise."

    def suits(self, y: Observed) -> bool:
        return False


def title(make: Make) -> str:
    return make.__name__.replace("_", " ").replace("gaussian", "Gaussian")


def one_trial(make: Make, options: dict[str, Any], seed: int) -> tuple[tuple[float, float], str]:
    "Power and FDP, and how the response was read."
    trial = Trial(seed)
    y = make(trial)
    if options.get("response") == "plain" and isinstance(y, pd.DataFrame):
        y = y.time
    with patch.dict("adaknock.families.response.FAMILIES", plain=Plain()):
        selector = trial.fitted(y, **options)
    return outcome(selector.get_support(), trial.signal), selector.result_.notes[0]


def measure(make: Make, trials: int, **options: Any) -> dict[str, float]:
    outcomes, readings = zip(*each_trial(partial(one_trial, make, options), trials), strict=True)
    found = figures(outcomes) | {"power s.e.": pd.DataFrame(outcomes)[0].sem()}
    found["read as classes"] = np.mean(["classes in no order" in reading for reading in readings])
    print(title(make), options, found, flush=True)
    return found


FIGURES = ["power", "power s.e.", "FDP", "FDP s.e."]


def kinds() -> None:
    "Each kind, under the model that the default learns and under two simpler methods."
    methods = {
        "default": {},
        "one copy": {"copies": 1},
        "one copy, lasso": {"copies": 1, "statistic": "lcd"},
        "one copy, Gaussian model": {"copies": 1, "response": "plain"},
    }
    rows = {(title(make), name): measure(make, MANY, **options) for make in KINDS for name, options in methods.items()}
    publish("responses_power", pd.DataFrame(rows).T[FIGURES].rename_axis(["response", "method"]))


def wrong() -> None:
    "Responses that break the model that they get."
    problems = {
        Trial.crossing_hazards: "survival",
        Trial.censoring_by_a_signal: "survival",
        Trial.a_third_more_zeros: "count",
        Trial.five_classes: "ordinal",
        Trial.shuffled_grades: "ordinal",
    }
    rows = {
        (title(make), kind, str(copies)): measure(make, MANY, response=kind, copies=copies)
        for make, kind in problems.items()
        for copies in ("auto", 1)
    }
    publish("responses_wrong", pd.DataFrame(rows).T[FIGURES].rename_axis(["response", "taken as", "copies"]))


def order() -> None:
    "The numbers 1 to 5, with and without an order."
    rows = {
        (title(make), kind): measure(make, TRIALS, response=kind)
        for make in (Trial.five_grades, Trial.five_classes, Trial.shuffled_grades)
        for kind in ("auto", "ordinal", "multiclass")
    }
    table = pd.DataFrame(rows).T[["read as classes", *FIGURES]]
    publish("responses_order", table.rename_axis(["response", "response="]))


def speed() -> None:
    "Whole analyses on one core. The kinds take turns, on ten data sets."
    rows = []
    with threadpool_limits(1):
        for seed in range(11):  # the first compiles
            for make in KINDS:
                trial = Trial(seed)
                y = make(trial)
                seconds = {"one copy": timed(trial.fitted, y, copies=1)[1], "default": timed(trial.fitted, y)[1]}
                rows.append({"response": title(make), **seconds})
    seconds = pd.DataFrame(rows[len(KINDS) :]).groupby("response", sort=False).mean()
    publish("responses_speed", seconds.join((seconds / seconds.loc["Gaussian"]).add_suffix(", over Gaussian")))


COX_TRIALS = 4 * TRIALS  # the methods are close, and their difference has a standard error of 0.02 in a hundred
COX_BATCH = 20  # trials for one start of the other package


def beside_cox(seeds: range) -> list[tuple[str, float, float, float]]:
    "The power, FDP and seconds of each statistic, on the same knockoffs."
    trials = [Trial(seed) for seed in seeds]
    X = [trial.X for trial in trials]
    y = [trial.survival() for trial in trials]
    Xk = [ak.gaussian_knockoffs(trial.X, random_state=trial.seed) for trial in trials]

    def ours(statistic: str, count: int) -> list[np.ndarray]:
        return [ak.knockoff_statistic(X[k], Xk[k], y[k], statistic, None, seeds[k], n_jobs=1) for k in range(count)]

    found = {}
    for name, statistic in {"adaknock": "auto", "adaknock's lasso": "lcd"}.items():
        ours(statistic, 1)  # loads the kernels
        found[name] = timed(ours, statistic, len(seeds))
    coef, seconds = peer("sksurv_cox", X=X, Xk=Xk, time=[one.time for one in y], event=[one.event for one in y])
    found["scikit-survival"] = np.abs(coef[:, :FEATURES]) - np.abs(coef[:, FEATURES:]), seconds
    return [
        (name, *ak.power_and_fdp(ak.adaptive_filter(W, random_state=0).selected, trial.signal), seconds / len(seeds))
        for name, (statistics, seconds) in found.items()
        for W, trial in zip(statistics, trials, strict=True)
    ]


def cox() -> None:
    "Beside a Cox lasso with ten-fold cross-validation."
    batches = (range(COX_TRIALS)[first : first + COX_BATCH] for first in range(0, COX_TRIALS, COX_BATCH))
    rows = sum(Parallel(-1)(map(delayed(beside_cox), batches)), [])
    by_name = dict(list(pd.DataFrame(rows, columns=["statistic", "power", "FDP", "s"]).groupby("statistic")))
    table = {}
    for name, found in by_name.items():
        gain = found.power - by_name["scikit-survival"].power.to_numpy()
        table[name] = figures(found[["power", "FDP"]].to_numpy())
        table[name] |= {"gain": gain.mean(), "gain s.e.": gain.sem(), "seconds": found.s.mean()}
    publish("responses_cox", pd.DataFrame(table).T.rename_axis("statistic"))


def lymphoma() -> None:
    "What the defaults find where nobody knows the truth, over 20 seeds."
    if not (source := reference("real/lymphoma")):
        return
    X = pd.read_csv(source / "expression.csv.gz", index_col=0)
    y = pd.read_csv(source / "survival.csv", index_col=0)
    rows = []
    for name, probes in {
        "all 3,833": X,
        "the 500 most variable": X.loc[:, X.var().rank(ascending=False) <= 500],
    }.items():
        lists = real_lists(probes, y)
        row = {"probes": name} | list_lengths(lists)
        listed = pd.concat([table.min_fdr <= 0.2 for table in lists], axis=1).sum(axis=1).nlargest(3)
        rows.append(row | {"most often at 0.2": ", ".join(f"{probe} ({k})" for probe, k in listed.items() if k)})
    publish("responses_lymphoma", pd.DataFrame(rows))


if __name__ == "__main__":
    run([kinds, wrong, order, speed, cox, lymphoma], sys.argv[1:])
