"""The random boost of averaged e-values adds power, and keeps the FDR over studies that share a seed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import sem

import adaknock as ak
from adaknock.selection import evalues

COPIES = 10
STUDIES = 3000


def drawn(rng, strength, draws):
    "W of fixed features against fresh copies in each draw."
    real = rng.normal(strength)
    best_copy = rng.normal(size=(draws, COPIES, len(real))).max(axis=1)
    return np.sign(real - best_copy) * np.exp(np.maximum(real, best_copy))


def test_the_fdr_holds_where_the_bound_is_tight_and_a_fixed_boost_breaks_it():
    rng = np.random.default_rng(0)
    false_lists = []
    for _ in range(STUDIES):
        # Nothing is averaged away in a single draw, and this inner level leaves e-values at half of what is needed.
        result = ak.derandomised_filter(drawn(rng, np.zeros(60), 1), inner_fdr=0.2, copies=COPIES, random_state=0)
        false_lists.append([len(result.selected) > 0, len(replace(result, boost=2).selected) > 0])
    random, fixed = np.mean(false_lists, axis=0)
    assert random < 0.1 + 2 * np.sqrt(0.1 * 0.9 / STUDIES) < fixed


@pytest.mark.parametrize("strength", [1.8, 2.5])
def test_the_boost_finds_signals_that_the_draws_disagree_on(strength):
    rng = np.random.default_rng(0)
    signal = np.arange(200) < 40
    outcomes = []
    for seed in range(60):
        result = ak.derandomised_filter(drawn(rng, strength * signal, 10), copies=COPIES, random_state=seed)
        plain = replace(result, boost=1).selected
        assert np.array_equal(result.select(result.fdr / result.boost), plain)
        assert set(plain) <= set(result.selected)
        outcomes.append([ak.power_and_fdp(chosen, signal) for chosen in (result.selected, plain)])
    (power, plain_power), (fdp, _) = np.transpose(outcomes)
    gain = power - plain_power
    assert gain.mean() > 3 * sem(gain) and fdp.mean() < 0.1


def test_the_boost_depends_on_the_seed_and_not_on_the_order_of_the_features_or_later_draws():
    W = drawn(np.random.default_rng(0), np.zeros(60), 4)

    def boosts(W, copies=COPIES):
        return [ak.derandomised_filter(W, copies=copies, random_state=seed).boost for seed in range(10)]

    assert boosts(W) == boosts(W[:, ::-1]) == boosts(W[:2])
    assert len(set(boosts(W))) > 2
    assert set(boosts(W, copies=1)) == {1}


@pytest.mark.parametrize("boost, added, shortest", [(1.1, 0, "at least 2 features"), (2, 1, "as short as one feature")])
def test_the_summary_gives_the_boost_and_the_shortest_list_under_it(monkeypatch, boost, added, shortest):
    monkeypatch.setattr(evalues, "random_boost", lambda *_: boost)
    result = ak.derandomised_filter([[5, -1, -2]] * 2, copies=5)
    summary = " ".join(result.summary().split())
    assert len(result.selected) == added
    assert f"by {boost} and added {added} to" in summary and shortest in summary


def test_the_estimator_repeats_its_boost_for_a_seed():
    data = ak.ranked_study(100, 30, 5, 6, random_state=0)

    def boosts():
        selectors = [ak.AdaptiveKnockoffs(statistic="lcd", n_draws=2, random_state=seed) for seed in range(6)]
        return [selector.fit(data.X, data.y).result_.boost for selector in selectors]

    first = boosts()
    assert first == boosts() and len(set(first)) > 1


TWINS = ak.ranked_study(200, 30, 5, 6, correlation=0.98, random_state=0)  # so close that the default takes one copy


def of_twins(**options):
    with pytest.warns(ak.KnockoffWarning, match="near copies"):
        return ak.AdaptiveKnockoffs(n_draws=2, random_state=0, **options).fit(TWINS.X, TWINS.y).result_


def test_the_default_keeps_its_boost_where_it_settles_on_one_copy():
    default, asked = of_twins(), of_twins(copies=1)
    assert default.copies == 1 and default.boost > 1
    assert asked.boost == 1 and np.array_equal(default.evalues, asked.evalues)
    assert "With one knockoff copy" in " ".join(default.summary().split())


@pytest.mark.parametrize(
    "stage",
    [
        {"sampler": lambda X, seed: ak.gaussian_knockoffs(X, random_state=seed)},
        {"sampler": [TWINS.sampler.sample(TWINS.X, seed) for seed in range(2)]},
        {"statistic": lambda first, second, y: np.abs(y @ first) - np.abs(y @ second)},
        {"filter": lambda view: view.magnitude},
    ],
)
def test_a_stage_of_ones_own_gets_no_boost(stage):
    assert of_twins(**stage).boost == 1
