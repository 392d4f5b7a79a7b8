"""Copula, factor and fixed-X knockoffs are exchangeable with their features, and "auto" chooses among them blind."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard, toeplitz
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata, zscore

import adaknock as ak
from adaknock.knockoffs import copula, factor
from adaknock.knockoffs.design import as_design
from adaknock.selection import analysis
from adaknock.selection.samplers import as_sampler
from adaknock.statistics import lineups, statistic


def drawn(name, X, group=None, covariates=None, seed=0):
    n, p = X.shape
    group = np.arange(p) if group is None else group
    covariates = np.empty((n, 0)) if covariates is None else covariates
    return as_sampler(name).fit(pd.DataFrame(X), group, covariates).for_copies(1).sample(seed, check=False).tables[1]


def chain(rng, n, p, correlation):
    return rng.normal(size=(n, p)) @ np.linalg.cholesky(toeplitz(correlation ** np.arange(p))).T


def grades():
    "Three columns of 0, 1 and 2, mostly 0."
    return np.digitize(chain(np.random.default_rng(0), 20_000, 3, 0.7), [0.3, 1.2])


@pytest.mark.parametrize("name", ["copula", "factor"])
def test_a_swap_leaves_the_law_of_grades_unchanged(name, swap_p_value):
    X = grades()
    Xk = drawn(name, X)
    assert min(swap_p_value(X, Xk, sites) for sites in ([0], [1], [2], [0, 2], [0, 1, 2])) > 0.001
    assert (X != Xk).mean() > 0.2


def test_the_check_catches_ties_that_are_broken_at_random(swap_p_value, monkeypatch):
    def at_random(Z, bounds, *rest):
        return ndtri(np.random.default_rng(0).uniform(ndtr(bounds.low), ndtr(bounds.high))).astype(np.float32)

    monkeypatch.setattr(copula, "settle", at_random)
    monkeypatch.setattr(copula, "redraw_ties", at_random)
    X = grades()
    assert swap_p_value(X, drawn("copula", X), [1]) < 1e-6


def test_a_category_is_exchangeable_as_a_whole(swap_p_value):
    rng = np.random.default_rng(1)
    grade = np.digitize(rng.normal(size=10_000), [-0.3, 0.8])
    level = (rng.gumbel(size=(10_000, 3)) + np.outer(grade, [0, 0.7, -0.7])).argmax(axis=1)  # in no order
    X = np.column_stack([level == 1, level == 2, grade])
    Xk = drawn("copula", X, group=np.array([0, 0, 1]))
    real, fake = (np.column_stack([table[:, 0] + 2 * table[:, 1], table[:, 2]]) for table in (X, Xk))
    assert min(swap_p_value(real, fake, sites) for sites in ([0], [1], [0, 1])) > 0.001

    fake[:, 0] = rng.permutation(fake[:, 0])
    assert swap_p_value(real, fake, [0]) < 1e-6


def test_gaps_do_not_disturb_the_swap(swap_p_value):
    rng = np.random.default_rng(2)
    X = (chain(rng, 20_000, 3, 0.7) > 0.4).astype(float)
    X[rng.random(X.shape) < 0.25] = np.nan
    Xk = drawn("auto", X)
    assert np.array_equal(np.isnan(X), np.isnan(Xk))
    real, fake = np.nan_to_num([X, Xk], nan=2)
    assert min(swap_p_value(real, fake, sites) for sites in ([0], [1], [0, 2])) > 0.001


def test_a_knockoff_follows_a_telling_gap_as_its_feature_does(monkeypatch):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(2000, 6))
    skipped = X[:, 1] + rng.normal(size=2000) < 0
    X[skipped, 0] = np.nan
    assert drawn("auto", X)[skipped, 1].mean() == pytest.approx(X[skipped, 1].mean(), abs=0.02)

    monkeypatch.setattr(copula, "telling_gaps", lambda gap, score: np.empty((0, 2000)))
    assert drawn("auto", X)[skipped, 1].mean() > X[skipped, 1].mean() + 0.2


def test_copula_knockoffs_follow_a_skewed_covariate():
    rng = np.random.default_rng(4)
    depth = rng.lognormal(0, 1.5, (3000, 1))
    X = rng.poisson(depth * rng.lognormal(size=(3000, 3)))

    def following(table):
        return zscore(rankdata(depth)) @ zscore(rankdata(table, axis=0)) / 3000

    given_depth = ak.copula_knockoffs(X, covariates=depth, random_state=0)
    np.testing.assert_allclose(following(given_depth), following(X), atol=0.03)  # three standard errors
    assert (following(ak.copula_knockoffs(X, random_state=0)) < 0.93 * following(X)).all()


def test_each_batch_has_margins_of_its_own(monkeypatch):
    rng = np.random.default_rng(17)
    batch = rng.integers(3, size=(900, 1))
    within = chain(rng, 900, 30, 0.6)
    X = np.exp(within * (1 + batch) + 8 * batch)

    def with_neighbour(table):
        "Within a batch, of each column with the next real one."
        return (((np.log(table) - 8 * batch) / (1 + batch))[:, 1:] * within[:, :-1]).mean()

    Xk = ak.copula_knockoffs(X, 0, covariates=np.eye(3)[batch[:, 0]])
    assert with_neighbour(Xk) == pytest.approx(with_neighbour(X), abs=0.02)
    assert np.array_equal(np.sort(Xk[batch[:, 0] == 1], axis=0), np.sort(X[batch[:, 0] == 1], axis=0))

    monkeypatch.setattr(copula, "strata_of", lambda covariates, score: [np.arange(900)])
    pooled = ak.copula_knockoffs(X, 0, covariates=np.eye(3)[batch[:, 0]])
    assert with_neighbour(pooled) != pytest.approx(with_neighbour(X), abs=0.02)


@pytest.mark.filterwarnings("error")
def test_more_telling_gaps_than_can_be_followed_are_warned_of():
    X = chain(np.random.default_rng(18), 600, 160, 0.6)
    X[X < -0.5] = np.nan
    drawn("auto", X[:, :80])
    with pytest.warns(ak.KnockoffWarning, match="detection limit"):
        drawn("auto", X)


def test_twins_in_one_group_move_together():
    weight, other = np.random.default_rng(19).lognormal(size=(2, 200))
    Xk = ak.copula_knockoffs(np.column_stack([weight, other, -np.log(weight)]), 0, groups=[0, 1, 0])
    assert np.array_equal(Xk[:, 2], -np.log(Xk[:, 0])) and (Xk[:, 0] != weight).mean() > 0.9


def test_two_categories_in_one_group_stay_apart():
    rng = np.random.default_rng(20)
    a = rng.choice(list("xyz"), 600, p=[0.6, 0.25, 0.15])
    b = np.where(a == "x", rng.choice(list("uvw"), 600, p=[0.4, 0.55, 0.05]), rng.choice(list("uw"), 600))
    design = as_design(pd.DataFrame({"a": a, "b": b, "c": rng.normal(size=600)}), ["ab", "ab", "c"])
    assert list(design.columns) == ["a=y", "a=z", "b=v", "b=w", "c"]
    sampler = as_sampler("auto").fit(design.columns, design.column_group, np.empty((600, 0))).for_copies(2)
    for seed in range(5):
        assert np.array(sampler.copy_features(seed))[:, :, :4].reshape(-1, 2, 2).sum(axis=2).max() == 1


@pytest.mark.parametrize("n", [200, 500, 10_000])
def test_rounded_normal_values_still_get_gaussian_knockoffs(n):
    X = np.random.default_rng(21).normal(size=(n, 20))
    for table, word in [(X.round(2), "are Gaussian"), ((100 * X).round(), "whole numbers")]:
        assert word in as_sampler("auto").fit(pd.DataFrame(table), np.arange(20), np.empty((n, 0))).describe()


def wide_table(n, p):
    "Three factors and a chain, skewed and shuffled; and each column's neighbour in the chain."
    rng = np.random.default_rng(5)
    local = rng.normal(size=(n, p + 1))
    Z = 0.5 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)) + local[:, 1:] + 0.6 * local[:, :-1]
    shuffle = rng.permutation(p)
    return np.exp(Z[:, shuffle]), np.argsort(shuffle)[(shuffle + 1) % p]


def swap_errors(X, Xk, neighbour):
    "How much the mean correlation with the neighbour changes if one of the two is swapped, and if both are."
    real, fake = zscore(np.log(X)), zscore(np.log(Xk))
    wanted = (real * real[:, neighbour]).mean()
    return np.abs([(fake * real[:, neighbour]).mean() - wanted, (fake * fake[:, neighbour]).mean() - wanted])


def test_a_wide_table_keeps_its_local_correlation_and_its_factors(monkeypatch):
    X, neighbour = wide_table(300, 2400)
    Xk = drawn("auto", X)
    assert swap_errors(X, Xk, neighbour).max() < 0.02 and swap_errors(X, Xk, neighbour[neighbour]).max() < 0.02
    real, fake = (np.linalg.svd(zscore(np.log(table)), compute_uv=False)[:3] for table in (X, Xk))
    np.testing.assert_allclose(fake, real, rtol=0.02)
    local = toeplitz([1.36, 0.6, *np.zeros(198)])  # the chain's covariance; the factors add 0.75 to each variance
    ideal = 1 - ak.GaussianSampler(0, local).fit(np.eye(200)).s_.mean() * 1.36 / 2.11
    assert (zscore(np.log(X)) * zscore(np.log(Xk))).mean() < ideal + 0.02  # and no closer than exact knockoffs

    monkeypatch.setattr(factor, "neighbour_graph", lambda residuals: csr_array((2400, 2400)))
    assert swap_errors(X, drawn("auto", X), neighbour).min() > 0.2


def test_a_wide_table_needs_no_square_matrix(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    X, _ = wide_table(20, 8000)
    drawn("factor", X[:, :100])  # compiles
    tracemalloc.start()
    drawn("auto", X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * 8000**2  # half of one in single precision


@pytest.mark.parametrize("name", ["copula", "factor"])
def test_groups_are_exchangeable_as_wholes_and_gain_room(name):
    X = np.exp(chain(np.random.default_rng(6), 20_000, 9, 0.9))
    group = np.arange(9) // 3
    real, fake, single = (zscore(np.log(table)) for table in (X, drawn(name, X, group), drawn(name, X)))
    corr = real.T @ real / len(X)
    np.testing.assert_allclose(fake.T @ fake / len(X), corr, atol=0.02)
    np.testing.assert_allclose((real.T @ fake / len(X) - corr)[group[:, None] != group], 0, atol=0.02)
    assert (real * fake).mean() < (real * single).mean() - 0.05


def messy_table(n=200):
    rng = np.random.default_rng(7)
    garage = rng.choice(["none", "attached", "detached"], n)
    table = pd.DataFrame(
        {
            "count": rng.poisson(0.3, n),
            "huge": rng.lognormal(size=n) * 1e300,
            "tiny": rng.lognormal(size=n) * 1e-300,
            "flag": pd.array(rng.random(n) < 0.5, "boolean"),
            "once": np.arange(n) == 5,
            "town": ["Bath", "Ely", *rng.choice(["York", "Hull"], n - 2)],
            "garage": garage,
            "finish": np.where(garage == "none", "none", rng.choice(["rough", "fine", "fine"], n)),
        }
    )
    return table.mask((rng.random(table.shape) < 0.1) & table.columns.isin(["count", "flag", "town"]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["auto", "factor"])
def test_knockoffs_take_only_the_values_and_categories_of_their_features(name):
    design = as_design(messy_table())
    X = design.columns.to_numpy()
    Xk = drawn(name, design.columns, design.column_group)  # two levels coincide, but both features can be selected
    np.testing.assert_array_equal(np.sort(Xk, axis=0), np.sort(X, axis=0))
    assert np.array_equal(np.isnan(Xk), np.isnan(X))
    for category in (5, 6, 7):
        levels = design.column_group == category
        assert np.nansum(Xk[:, levels], axis=1).max() == 1
        assert not np.array_equal(Xk[:, levels], X[:, levels], equal_nan=True)


def test_columns_that_cannot_be_selected_are_named_with_the_cause():
    rng = np.random.default_rng(14)
    X = pd.DataFrame(rng.normal(size=(300, 20))).add_prefix("x")
    X = X.join(pd.get_dummies(rng.choice(list("abc"), 300))).assign(tick=np.where(X.x0 > 0, 1, np.nan), one=1)
    X = X.assign(weight=np.exp(X.x1))
    with pytest.warns(ak.KnockoffWarning) as caught:
        Xk = ak.copula_knockoffs(X, 0)
    assert [str(warning.message).split(": ")[1].split(".")[0] for warning in caught] == [
        "'tick'",
        "'a', 'b', 'c'",
        "'one'",
        "'x1', 'weight'",
    ]
    assert (zscore(X.to_numpy(float)[:, 2:20]) * zscore(Xk[:, 2:20])).mean() < 0.1

    as_one = ak.copula_knockoffs(X[["a", "b", "c", "x0"]], 0, groups=[0, 0, 0, 1])
    assert (as_one[:, :3].sum(axis=1) == 1).all() and (as_one[:, 0] != X.a).mean() > 0.3


def test_exclusive_indicators_do_not_pull_other_knockoffs_close():
    rng = np.random.default_rng(15)
    X = np.column_stack([rng.normal(size=(300, 20)), np.eye(4)[rng.integers(4, size=300), 1:]])
    assert (zscore(X) * zscore(ak.copula_knockoffs(X, 0)))[:, :20].mean() < 0.1


def test_a_masked_array_keeps_its_gaps():
    X = np.ma.masked_greater(np.random.default_rng(16).normal(size=(200, 30)), 2)
    selector = ak.AdaptiveKnockoffs(random_state=0).fit(X, X.data[:, :15].sum(axis=1))
    assert np.array_equal(np.isnan(selector.transform(X)), X.mask[:, selector.get_support()]) and X.mask.any()


def test_rare_independent_mutations_get_independent_knockoffs():
    X = (np.random.default_rng(8).random((600, 150)) < 0.02).astype(float)
    assert (zscore(X) * zscore(drawn("auto", X))).mean() < 0.05


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["auto", "factor"])
@pytest.mark.parametrize("n", [3, 4, 12])
@pytest.mark.parametrize("p", [1, 2, 30])
def test_tiny_and_degenerate_tables_are_analysed(name, n, p):
    rng = np.random.default_rng(0)
    X = rng.poisson(1, (n, p)).astype(float)
    X[0, 0] = np.nan
    for table, covariates in [(X, None), (X, np.nan_to_num(X[:, :5])), (X * np.nan, None), (X * 0, None)]:
        selector = ak.AdaptiveKnockoffs(sampler=name, random_state=0).fit(table, rng.normal(size=n), covariates)
        assert np.isfinite(selector.result_.W).all()


def test_a_feature_that_is_a_covariate_cannot_win():
    rng = np.random.default_rng(9)
    X = rng.lognormal(size=(300, 8))
    selector = ak.AdaptiveKnockoffs(random_state=0).fit(X, np.log(X[:, 0]) ** 2 + rng.normal(size=300), X[:, 0])
    assert selector.result_.W[0] == 0


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@pytest.mark.parametrize("name", ["copula", "factor"])
def test_one_seed_gives_one_answer_with_any_workers(name):
    X = messy_table(600)
    y = np.random.default_rng(0).normal(size=600)
    one, two, other = (
        ak.AdaptiveKnockoffs(sampler=name, statistic="lcd", n_draws=2, n_jobs=jobs, random_state=seed)
        .fit(X, y + X.garage.eq("attached"))
        .result_.W
        for jobs, seed in [(1, 0), (2, 0), (1, 1)]
    )
    assert np.array_equal(one, two) and not np.array_equal(one, other)


def test_auto_is_the_gaussian_sampler_on_gaussian_features_and_never_looks_at_y():
    data = ak.ranked_study(200, 30, 12, 8, random_state=0)
    auto, gaussian = (
        ak.AdaptiveKnockoffs(sampler=name, random_state=0).fit(data.X, data.y).result_ for name in ("auto", "gaussian")
    )
    assert np.array_equal(auto.W, gaussian.W) and "knockoffs are Gaussian, since" in auto.summary()

    seen = []

    def spy(first, second, y):
        seen.append(first + second)
        return np.zeros(30)

    for y in (data.y, data.y > 0):
        result = ak.AdaptiveKnockoffs(statistic=spy, random_state=0).fit(np.exp(data.X), y).result_
        assert "copula" in result.notes[1] and "not normal in column 0, 1 and 28 more" in result.notes[1]
    assert np.array_equal(*seen)


def test_the_default_still_takes_the_gaussian_samplers_parameters():
    selector = ak.AdaptiveKnockoffs().set_params(sampler__method="equi")
    assert isinstance(selector.sampler, ak.GaussianSampler) and selector.sampler.method == "equi"


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@pytest.mark.parametrize("statistic", ["auto", "lcd", lambda a, b, y: np.abs(y @ a) - np.abs(y @ b)])
def test_the_estimator_takes_gaps_with_any_statistic(statistic):
    rng = np.random.default_rng(10)
    X = pd.DataFrame(rng.normal(size=(400, 40))).add_prefix("g")
    y = X.iloc[:, :14].sum(axis=1) + rng.normal(size=400)
    X = X.mask(rng.random(X.shape) < 0.15).assign(empty=np.nan)
    selector = ak.AdaptiveKnockoffs(statistic=statistic, groups="auto", random_state=0).fit(X, y)
    assert selector.get_support()[:14].all() and selector.get_support()[14:].sum() <= 4
    assert (selector.result_.effect[:14] > 0.5).all()
    assert np.isnan(selector.transform(X)).any()


@pytest.mark.parametrize(
    "sampler", ["gaussian", "fixed", ak.GaussianSampler(), lambda X, seed: X[::-1], np.ones((50, 3))]
)
def test_other_samplers_refuse_gaps(sampler):
    X = np.random.default_rng(0).normal(size=(50, 3))
    X[7, 1] = np.nan
    with pytest.raises(ValueError, match=r"X has a missing value \(NaN\) in column 1, row 7.*copula_knockoffs"):
        ak.AdaptiveKnockoffs(sampler=sampler).fit(X, np.arange(50.0))


def experiment(n=70):
    "Two-level factors in any units, a factor with four levels, and blocks."
    rng = np.random.default_rng(11)
    X = np.column_stack([rng.choice([-1.0, 1], (n, 20)) * 10.0 ** np.arange(-10, 10), np.eye(4)[np.arange(n) % 4, 1:]])
    X[:, 10] += 100
    return X, np.append(np.arange(20), [20] * 3), np.column_stack([np.eye(2)[np.arange(n) * 2 // n], np.arange(n)])


@pytest.mark.parametrize("n", [49, 70])  # 49 is the fewest that will do
def test_fixed_x_knockoffs_have_the_inner_products_of_their_features(n):
    X, group, covariates = experiment(n)
    scale = X.std(axis=0)
    real, fake = X / scale, drawn("fixed", X, group, covariates) / scale
    fixed = np.column_stack([np.ones(n), covariates])
    np.testing.assert_allclose(fixed.T @ fake, fixed.T @ real, atol=1e-7)
    np.testing.assert_allclose(fake.T @ fake, real.T @ real, atol=1e-7)
    np.testing.assert_allclose((real.T @ fake - real.T @ real)[group[:, None] != group], 0, atol=1e-7)
    assert (zscore(real) * zscore(fake)).mean() < 0.85


def test_an_aliased_factor_is_its_own_knockoff_and_the_rest_stay_exact():
    X = np.random.default_rng(12).choice([-1.0, 1], (60, 10))
    X[:, 9] = X[:, 0] - X[:, 1]
    with pytest.warns(ak.KnockoffWarning, match="determined by others cannot be selected: 0, 1, 5, 9$"):
        Xk = drawn("fixed", X, covariates=X[:, [5]])
    np.testing.assert_allclose(Xk.T @ Xk, X.T @ X, atol=1e-8)
    np.testing.assert_allclose((X.T @ Xk - X.T @ X)[~np.eye(10, dtype=bool)], 0, atol=1e-8)


@pytest.mark.parametrize("blunder", [0, 40])
def test_with_fixed_x_the_statistic_sees_only_inner_products(monkeypatch, blunder):
    "Turning all the columns and y by one rotation that keeps the intercept changes none of them."
    X, group, _ = experiment()
    rng = np.random.default_rng(0)
    y = zscore(X[:, :6]).sum(axis=1) + rng.normal(size=70)
    y[0] += blunder  # a model of the tails would see it
    mirror = zscore(rng.normal(size=70)) / np.sqrt(70)
    turn = np.eye(70) - 2 * np.outer(mirror, mirror)
    monkeypatch.setattr(lineups, "_first_difference", lambda A, B: np.ones(A.shape[1], int))  # the same lineups

    def W(rotation):
        def turned(tables, *rest):
            return statistic.hold_contest([rotation @ table for table in tables], *rest)

        monkeypatch.setattr(analysis, "hold_contest", turned)
        return ak.AdaptiveKnockoffs(sampler="fixed", random_state=0).fit(X, rotation @ y).result_.W

    np.testing.assert_allclose(W(turn), W(np.eye(70)), rtol=1e-3, atol=1e-4)
    monkeypatch.setattr(analysis, "for_fixed_design", lambda givens, statistic: givens)  # lets the shapes in
    assert not np.allclose(W(turn), W(np.eye(70)), rtol=1e-2, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_replicated_experiment_draws_no_warning():
    rng = np.random.default_rng(13)
    X = np.tile(hadamard(64)[:, 1:41], (2, 1))
    result = ak.AdaptiveKnockoffs(sampler="fixed", random_state=0).fit(X, X[:, :14].sum(axis=1) + rng.normal(size=128))
    assert result.get_support()[:14].all() and set(result.result_.shape[:14]) == {"linear"}


@pytest.mark.parametrize(
    ("options", "n", "y", "message"),
    [
        ({}, 48, np.sqrt, "23 columns need at least 49 samples.* There are 48"),
        ({}, 70, lambda rows: rows % 2, "continuous response.* y is binary"),
        ({}, 70, lambda rows: rows % 3, "y is ordinal.*response='continuous'"),
        ({"statistic": "lcd"}, 70, np.sqrt, "inner products.*not known of 'lcd'"),
        ({"statistic": lambda a, b, y: y @ a}, 70, np.sqrt, "not known of one of your own"),
    ],
)
def test_fixed_x_refuses_what_would_void_it(options, n, y, message):
    X, _, covariates = experiment(n)
    with pytest.raises(ValueError, match=message):
        ak.AdaptiveKnockoffs(sampler="fixed", **options).fit(X, y(np.arange(n)), covariates)


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["copula", "factor"])
def test_a_rare_mutation_may_be_the_sum_of_two_others(name):
    for seed in range(5):
        X = (np.random.default_rng(seed).random((450, 30)) < 0.02).astype(float)
        X[:, 1::3] *= 1 - X[:, 0::3]
        X[:, 2::3] = X[:, 0::3] + X[:, 1::3]
        sampler = as_sampler(name).fit(pd.DataFrame(X), np.arange(30), np.empty((450, 0)))
        assert np.isfinite(sampler._latent).all()
        assert np.array_equal(sampler.for_copies(1).copy_features(0)[0].sum(axis=0), X.sum(axis=0))
