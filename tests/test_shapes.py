"""Shapes, gaps and whole groups leave the statistic blind, and are found and described."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

import adaknock as ak
from adaknock.statistics import gibbs, lineups, terms

GROUPS = np.array([0, 1, 2, 3, 4, 5, 6, 6, 7, 6, 7, 8, 8, 8])  # the last is a category; one is not contiguous


def problem(binary=False):
    rng = np.random.default_rng(0)

    def table():
        counts = rng.poisson(rng.lognormal(0, 1.5, (150, 5)))
        return np.column_stack([rng.lognormal(0, 2, (150, 6)), counts, np.eye(4)[rng.integers(4, size=150), 1:]])

    X, Xk = table(), table()
    Xk[:, [5, 8]] = X[:, [5, 8]]  # a feature, and the first member of a group, are their own knockoffs
    y = np.log(X[:, 0]) - np.abs(np.log(X[:, 1])) + np.log1p(X[:, 7]) + X[:, 11:] @ [2, -2, 1] + rng.normal(size=150)
    gap = (rng.random(X.shape) < 0.1) & (np.arange(14) % 3 == 0) & (np.arange(14) < 11)
    X[gap] = Xk[gap] = np.nan
    return X, Xk, y > np.median(y) if binary else y


def flips_exactly(name, groups, binary=False):
    X, Xk, y = problem(binary)
    rng = np.random.default_rng(1)
    options = {"side": np.arange(14), "groups": groups, "covariates": rng.normal(size=150), "random_state": 2}
    W = ak.knockoff_statistic(X, Xk, y, name, **options)
    assert W[5] == 0 and W[0] > 0
    count = groups.max() + 1
    for swap in (np.ones(count, bool), np.arange(count) % 2 == 0, np.arange(count) == count - 1):
        by_column = swap[groups]
        swapped = np.asfortranarray(np.where(by_column, Xk, X)), np.where(by_column, X, Xk)
        if not np.array_equal(ak.knockoff_statistic(*swapped, y, name, **options), np.where(swap, -W, W)):
            return False
    return True


def unfair(first, second, y, covariates):
    return np.abs(zscore(y) @ np.log1p(first)) - np.abs(zscore(y) @ np.log1p(second)) / 2


@pytest.mark.parametrize("name", ["mlr", "lcd", unfair])
@pytest.mark.parametrize("groups", [np.arange(14), GROUPS])
@pytest.mark.parametrize("binary", [False, True])
def test_a_swap_negates_exactly_its_statistics(name, groups, binary):
    assert flips_exactly(name, groups, binary)


def test_the_check_catches_ranks_that_are_taken_from_the_real_column(monkeypatch):
    honest = terms._pooled

    def leaky(tables, *rest):
        X, Xk = tables
        by_real = [np.searchsorted(np.sort(X[:, j]), np.array([X[:, j], Xk[:, j]])) for j in range(X.shape[1])]
        return honest(np.transpose(by_real, (1, 2, 0)), *rest)

    monkeypatch.setattr(terms, "_pooled", leaky)
    assert not flips_exactly("mlr", np.arange(14))


def test_the_check_catches_a_group_that_is_not_ordered_blind(monkeypatch):
    def by_first_member(A, B, group):
        first = lineups._first_difference(A, B)[np.unique(group, return_index=True)[1]]
        return np.where((first == 0) & (np.bincount(group) > 1), 1, first)

    monkeypatch.setattr(lineups, "_compare", by_first_member)
    assert not flips_exactly("mlr", GROUPS)


def test_knockoffs_with_other_gaps_are_refused():
    X, Xk, y = problem()
    with pytest.raises(ValueError, match=r"X has a missing value .* and Xk has none there"):
        ak.knockoff_statistic(X, np.nan_to_num(Xk), y)
    with pytest.raises(ValueError, match=r"Xk has a missing value .* and X has none there"):
        ak.knockoff_diagnostics(np.nan_to_num(X), Xk)


def test_a_lone_u_among_straight_lines_is_found_and_has_no_direction():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(500, 60))
    y = X[:, :20] @ np.resize([0.3, -0.3], 20) + 0.35 * zscore(X[:, 20] ** 2) + rng.normal(size=500)
    table = ak.AdaptiveKnockoffs(random_state=0).fit(X, y).result_.to_frame()
    assert table.selected[:21].all() and list(table.descriptive_shape[:21]) == ["linear"] * 20 + ["U"]
    assert list(table.descriptive_direction[:20]) == [1, -1] * 10
    assert table.loc[20, ["descriptive_effect", "descriptive_direction"]].isna().all()
    assert table.descriptive_shape[~table.selected].isna().all()


@pytest.mark.parametrize("threshold", [0, 1, 1.5])
@pytest.mark.parametrize("side", [1, -1])
def test_an_effect_that_only_rises_keeps_its_direction(threshold, side):
    rng = np.random.default_rng(7)
    X = rng.normal(size=(1000, 20))
    y = 0.3 * X[:, :12].sum(axis=1) + 4 * np.maximum(side * X[:, 15] - threshold, 0) + rng.normal(size=1000)
    assert ak.AdaptiveKnockoffs(random_state=0).fit(X, y).result_.to_frame().descriptive_direction[15] == side


def test_a_grade_has_a_direction_and_two_levels_say_which_counts():
    rng = np.random.default_rng(8)
    X = pd.DataFrame(rng.normal(size=(400, 15))).add_prefix("x")
    steps = rng.integers(4, size=400)
    smoker = rng.random(400) < 0.7
    y = 0.4 * X.sum(axis=1) + 0.5 * steps + 2 * smoker + rng.normal(size=400)
    grade = pd.Categorical.from_codes(steps, ["none", "mild", "moderate", "bad"], ordered=True)
    result = (
        ak.AdaptiveKnockoffs(random_state=0).fit(X.assign(grade=grade, smoker=np.where(smoker, "yes", "no")), y).result_
    )
    np.testing.assert_allclose(result.effect[15:], [0.5, -2], rtol=0.2)
    assert "The effects of two levels are those of 'smoker=no'." in result.notes


def test_learning_the_common_shape_strengthens_each_feature(monkeypatch):
    rng = np.random.default_rng(4)
    X, Xk = rng.normal(size=(2, 400, 80))
    y = zscore(np.abs(X[:, :25])).sum(axis=1) * 0.25 + rng.normal(size=400)
    learned = ak.knockoff_statistic(X, Xk, y, random_state=0)
    monkeypatch.setattr(gibbs, "redraw_shape_chances", lambda terms, chances, *rest: chances)
    assert np.median((learned - ak.knockoff_statistic(X, Xk, y, random_state=0))[:25]) > 1


def test_null_categories_do_not_rise_with_their_number_of_levels():
    rng = np.random.default_rng(5)
    X = pd.DataFrame(rng.normal(size=(800, 12))).add_prefix("x")
    y = X.sum(axis=1) * 0.2 + rng.normal(size=800)
    towns = pd.DataFrame(rng.integers(30, size=(800, 8))).add_prefix("town").astype("category")
    table = ak.AdaptiveKnockoffs(random_state=0).fit(X.join(towns), y).result_.to_frame()
    assert table["rank"][:12].max() == 12 and table.W[12:].abs().max() < 1.5


def test_side_information_is_not_counted_twice():
    "A clear signal in an unpromising place stays ahead of nulls in a promising one."
    rng = np.random.default_rng(6)
    X = rng.normal(size=(400, 120))
    y = X[:, :30:2].sum(axis=1) * 0.25 + X[:, 100] * 0.3 + rng.normal(size=400)
    result = ak.AdaptiveKnockoffs(np.arange(120) < 30, random_state=0).fit(X, y).result_
    assert (np.diff(np.abs(result.W[result.order])) >= 0).all() and 100 in result.selected
    assert result.side_report.used.all()
