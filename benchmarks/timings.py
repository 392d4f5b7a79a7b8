"""The calls that the speed benchmarks time, for `release_speed.py` to run on two versions.

It prints the name of a call, then its seconds for each line "time" that it reads, and goes on to the next at "next".
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from common import timed
from scipy.special import expit
from speed import problems
from threadpoolctl import threadpool_limits

import adaknock as ak
from adaknock.gwas.cohorts import mosaic_model
from adaknock.simulations.designs import two_group_statistics

Calls = Iterator[tuple[str, Callable[[], object]]]


def statistics() -> Calls:
    for name, data in problems().items():
        call = partial(ak.knockoff_statistic, **data, random_state=0, n_jobs=1)
        yield f"lasso, {name}", partial(call, statistic="lcd")
        yield f"MLR, {name}", partial(call, statistic="mlr", side=np.arange(data["X"].shape[1]))


def samplers() -> Calls:
    data = ak.simulation1(random_state=0)
    model = ak.HMMSampler(data.sampler.initial, data.sampler.transition, data.sampler.emission, n_jobs=1)
    yield "HMM knockoffs, Simulation 1", partial(model.sample, data.X, 0)
    G = mosaic_model(2462, random_state=0).simulate(100, 0)
    fit = partial(ak.fit_fastphase, G, 10, 10, 0, n_jobs=1)
    yield "haplotype model, 100 × 2,462", fit
    yield "genotype knockoffs, 100 × 2,462", partial(ak.genotype_knockoffs, G, fit(), random_state=0, n_jobs=1)
    X = ak.ranked_study(1000, 1600, correlation=0.5, random_state=0).X
    for method in ("mvr", "maxent", "sdp", "equi"):
        yield f"Gaussian {method}, 1,000 × 1,600", partial(ak.gaussian_knockoffs, X, method=method, random_state=0)


def filters() -> Calls:
    for number, data in enumerate([ak.simulation1(random_state=0), ak.simulation2(random_state=0)], 1):
        W = ak.knockoff_statistic(data.X, data.sampler.sample(data.X, 0), data.y, "lcd", random_state=0)
        for name in ("glm", "gam", "forest", "em", "auto"):
            yield f"filter {name}, Simulation {number}", partial(ak.adaptive_filter, W, data.side, 0.1, name, 1, 0)
    for p in (1000, 71_145, 1_000_000):
        z = np.random.default_rng(0).normal(size=p)
        W, _ = two_group_statistics(expit(1.8 * z - 6), random_state=0)
        yield f"filter auto, {p:,} features", partial(ak.adaptive_filter, W, z, random_state=0)


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (statistics, samplers, filters):
            for name, call in part():
                print(name, flush=True)
                while input() == "time":
                    print(timed(call)[1], flush=True)
