"""The contract that every family of responses keeps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest

import adaknock as ak
from adaknock.families.response import FAMILIES
from adaknock.statistics import mlr, statistic

N, P, SIGNALS = 200, 24, 6


def censored(fit, rng):
    "The risk rises with the fit. The times have ties and zeros."
    death = rng.exponential(np.exp(-fit))
    end = rng.exponential(4, N)
    return pd.DataFrame({"time": np.minimum(death, end).round(2), "event": death <= end})


def subtypes(fit, rng):
    return np.argmax(np.column_stack([fit, np.zeros(N), -fit]) * 2 + rng.gumbel(size=(N, 3)), axis=1)


class Case(NamedTuple):
    kind: str
    make: Callable[..., Any]  # the response, from the fit and a generator
    model: str | None  # that the MLR should end with
    in_other_units: Callable[..., Any] | None  # a change that the family cannot see


def affine(y):
    return 1e6 - 1 + y * 1e5


CASES = {
    "Gaussian": Case("continuous", lambda fit, rng: fit + rng.normal(size=N), "GaussianNoise", affine),
    "wild": Case("continuous", lambda fit, rng: fit + 0.4 * rng.standard_cauchy(N), "HeavyTails", affine),
    "skewed": Case("continuous", lambda fit, rng: np.exp(fit + 0.5 * rng.normal(size=N)), "Cuts", affine),
    "cases": Case("binary", lambda fit, rng: 1 * (fit > rng.normal(size=N) / 2), "Probit", lambda y: y + 1),
    "words": Case("multiclass", lambda fit, rng: np.array([*"abc"])[subtypes(fit, rng)], None, np.char.upper),
    "grades": Case("ordinal", lambda fit, rng: np.digitize(rng.normal(fit), [-1, 0, 2]), "Cuts", lambda y: 10**y),
    "counts": Case("count", lambda fit, rng: rng.poisson(np.exp(fit)), "NegativeBinomial", None),
    "times": Case("survival", censored, "ProportionalHazards", lambda y: y.assign(time=np.sqrt(365 * y.time))),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
every_statistic = pytest.mark.parametrize("name", ["auto", "lcd"])


def problem(case, copies=1, dtype=float):
    rng = np.random.default_rng(0)
    tables = rng.binomial(2, 0.5, (copies + 1, N, P)).astype(dtype)
    fit = 0.8 * (tables[0, :, :SIGNALS] - 1).sum(axis=1)
    return tables, case.make(fit, rng), rng


def W_of(tables, y, name="auto", **options):
    return ak.knockoff_statistic(tables[0], tables[1:], y, name, **{"random_state": 1, "n_jobs": 1, **options})


def keeps_flip_sign(case, name, dtype=float):
    "With side information, groups and a covariate."
    tables, y, rng = problem(case, dtype=dtype)
    options = {"side": np.arange(P), "groups": np.arange(P) // 2, "covariates": rng.normal(size=N)}
    swap = rng.random(P // 2) < 0.5
    W = W_of(tables, y, name, **options)
    swapped = W_of(np.where(swap.repeat(2), tables[::-1], tables), y, name, **options)
    assert W[swap].any()
    return np.array_equal(swapped, np.where(swap, -W, W))


def test_every_family_has_a_case():
    assert {case.kind for case in CASES.values()} == set(FAMILIES)


@every_case
@every_statistic
@pytest.mark.parametrize("dtype", [float, np.int8])
def test_swapping_columns_negates_exactly_their_statistics(case, name, dtype):
    assert keeps_flip_sign(case, name, dtype)


@every_case
def test_among_several_copies_only_the_winner_moves(case):
    tables, y, _ = problem(case, copies=2)
    W = np.array([W_of(np.roll(tables, turn, axis=0), y) for turn in range(3)])
    assert (np.abs(W) == np.abs(W[0])).all() and np.array_equal((W > 0).sum(axis=0), W[0] != 0)


def test_the_choice_between_grades_and_classes_cannot_see_the_real_columns(monkeypatch):
    tables, y, _ = problem(CASES["grades"])
    seen = []
    monkeypatch.setattr(statistic, "is_unordered", lambda columns, labels, _: seen.append(columns.scores(labels)))
    W_of(tables, y, "lcd")
    W_of(np.where(np.arange(P) % 3 == 0, tables[::-1], tables), y, "lcd")
    assert np.array_equal(*seen)


@every_case
@every_statistic
def test_one_seed_gives_one_answer(case, name):
    tables, y, _ = problem(case)
    W = W_of(tables, y, name)
    assert np.array_equal(W, W_of(tables, y, name, n_jobs=2))
    assert np.array_equal(W, W_of(tables, y, name, response=case.kind))
    assert not np.array_equal(W, W_of(tables, y, name, random_state=2))


@every_statistic
@pytest.mark.parametrize("label", [label for label, case in CASES.items() if case.in_other_units])
def test_units_change_nothing(label, name):
    "A continuous response is rounded differently in other units, and the lasso's W is in those units."
    case = CASES[label]
    tables, y, _ = problem(case)
    tolerance = 1e-4 if case.kind == "continuous" else 0
    W, other = (W_of(tables, response, name) for response in (y, case.in_other_units(y)))
    np.testing.assert_allclose(other / other.max(), W / W.max(), rtol=0, atol=tolerance)


@pytest.mark.filterwarnings("error")
@every_case
def test_the_defaults_read_it_and_find_the_signals_with_their_direction(case, monkeypatch):
    tables, y, _ = problem(case)
    models = []
    best_start = mlr._best_start

    def noted(*arguments):
        sampling = best_start(*arguments)
        models.append(type(sampling.model).__name__)
        return sampling

    monkeypatch.setattr(mlr, "_best_start", noted)
    result = ak.AdaptiveKnockoffs(random_state=0).fit(tables[0], y).result_
    assert models == ([case.model] if case.model else [])
    assert set(range(SIGNALS)) <= set(result.selected) and len(result.selected) <= SIGNALS + 3
    if case.model:
        assert (result.effect[:SIGNALS] > 0).all()
    assert case.kind.replace("multiclass", "classes in no order") in result.summary()


@every_case
def test_it_works_with_everything_at_once_and_can_be_rehearsed(case):
    tables, y, rng = problem(case)
    site = pd.Series(rng.choice(["north", "south"], N))
    options = {"side": np.arange(P), "groups": np.arange(P) // 2, "copies": 5, "n_jobs": 1, "random_state": 0}
    pooled = ak.AdaptiveKnockoffs(fdr=0.2, n_draws=2, **options).fit(tables[0], y, site)
    assert pooled.get_support()[:SIGNALS].all()

    report = ak.AdaptiveKnockoffs(fdr=0.2, **options).rehearse(tables[0], y, site, trials=6, signals=5)
    assert report.power > 0.3
