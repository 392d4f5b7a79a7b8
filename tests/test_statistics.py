"""Statistics never know which column is the knockoff."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import BaggingRegressor, RandomForestRegressor
from sklearn.feature_selection import SelectKBest, VarianceThreshold, f_regression
from sklearn.linear_model import Lasso, LassoCV, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, RepeatedKFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, PolynomialFeatures, StandardScaler

import adaknock as ak
from adaknock.gwas.cohorts import mosaic_model
from adaknock.statistics import mlr

STATISTICS = [
    "lcd",
    "mlr",
    "auto",
    Lasso(0.05),
    RandomForestRegressor(5),
    make_pipeline(PCA(), Ridge()),
    lambda a, b, y: np.abs(y @ a) - 0.5 * np.abs(y @ b),
]


def problem(kind, dtype, n=120, p=30):
    rng = np.random.default_rng(0)
    X, Xk = rng.binomial(2, 0.3, (2, n, p)).astype(dtype)
    Xk[:, 7], X[:, 8], X[:, 9] = X[:, 7], 1, X[:, 0]  # its own knockoff, a constant, a duplicate
    y = X[:, :5].sum(axis=1) + rng.normal(size=n)
    return X, Xk, {"continuous": y, "binary": y > 3, "multiclass": np.digitize(y, [2, 4]).astype(str)}[kind], rng


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("kind", ["continuous", "binary", "multiclass"])
@pytest.mark.parametrize("dtype", [np.int8, float])
def test_swapping_columns_negates_exactly_their_statistics(statistic, kind, dtype):
    X, Xk, y, rng = problem(kind, dtype)
    if (statistic, kind) == ("mlr", "multiclass"):
        with pytest.raises(ValueError, match="several classes"):
            ak.knockoff_statistic(X, Xk, y, statistic)
        return
    swap, options = rng.random(30) < 0.5, {"side": np.arange(30), "random_state": 3}
    W = ak.knockoff_statistic(X, Xk, y, statistic, **options)
    swapped = ak.knockoff_statistic(np.where(swap, Xk, X), np.where(swap, X, Xk), y, statistic, **options)
    assert np.array_equal(swapped, np.where(swap, -W, W)) and W[7] == 0 and W[swap].any()


def test_screening_is_symmetric_and_keeps_the_signals():
    X, Xk, y, rng = problem("continuous", np.int8, 200, 4500)
    swap = rng.random(4500) < 0.5
    W, swapped = (
        ak.knockoff_statistic(*pair, y, random_state=0)
        for pair in [(X, Xk), (np.where(swap, Xk, X), np.where(swap, X, Xk))]
    )
    assert np.array_equal(swapped, np.where(swap, -W, W)) and set(np.argsort(-W)[:6]) >= {1, 2, 3, 4}


@pytest.mark.parametrize("statistic", ["lcd", "mlr"])
def test_threads_do_not_change_the_answer(statistic):
    X, Xk, y, _ = problem("binary", float)
    one, two = (ak.knockoff_statistic(X, Xk, y, statistic, np.arange(30), 1, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.parametrize("statistic", ["lcd", "mlr"])
@pytest.mark.parametrize("binary", [False, True])
def test_a_covariate_explains_its_proxy_away(statistic, binary):
    rng = np.random.default_rng(1)
    age, (X, Xk) = rng.normal(size=600), rng.normal(size=(2, 600, 20))
    X[:, 0] += age
    y = 2 * age + X[:, 1] + rng.normal(size=600)
    y = y > 0 if binary else y
    without, given = (ak.knockoff_statistic(X, Xk, y, statistic, random_state=0, covariates=c) for c in (None, age))
    assert without.argmax() == 0 and given.argmax() == 1 and given[0] < given[1] / 10


def test_overwhelming_signals_do_not_tie():
    X, Xk = np.random.default_rng(2).normal(size=(2, 500, 12))
    W = ak.knockoff_statistic(X, Xk, X[:, :6] @ np.arange(1, 7), "mlr", random_state=0)
    assert np.isfinite(W).all() and (np.diff(W[:6]) > 0).all() and W[0] > np.abs(W[6:]).max()


FIRST, SECOND, NEITHER = 1e-4 + np.eye(3)  # a lineup's chances, when a chain is sure of its state


def test_chains_that_disagree_are_reported():
    chances = np.array([[FIRST] * 10, [FIRST] * 4 + [NEITHER] * 3 + [SECOND] * 3])
    with pytest.warns(ak.KnockoffWarning, match="disagree on 6 of the 10 clearest features"):
        mlr._check_agreement(chances, None)


def test_chains_may_choose_different_members_of_a_group_but_not_different_groups(recwarn):
    chances = np.array([[FIRST, NEITHER] * 10, [NEITHER, FIRST] * 10])
    mlr._check_agreement(chances, np.arange(20) // 2)
    assert not recwarn
    with pytest.warns(ak.KnockoffWarning, match="disagree on 10 of the 10 clearest groups"):
        mlr._check_agreement(chances, np.arange(20) % 10)


def test_linked_snps_in_one_group_raise_no_warning(recwarn):
    rng = np.random.default_rng(0)
    X, Xk = rng.integers(3, size=(2, 600, 12), dtype=np.int8).repeat(4, axis=2)
    for table in (X, Xk):
        table[rng.integers(600, size=48), np.arange(48)] = 1
    y = X[:, ::4].sum(axis=1) + rng.normal(size=600)
    W = ak.knockoff_statistic(X, Xk, y, "mlr", groups=np.arange(48) // 4, random_state=0)
    assert (W > 0).all() and not [warning for warning in recwarn if "converged" in str(warning.message)]
    with pytest.warns(ak.KnockoffWarning, match="test them in groups"):
        ak.knockoff_statistic(X, Xk, y, "mlr", random_state=0)


def test_objects_that_only_convert_to_arrays_are_taken():
    class Opaque:
        def __init__(self, array):
            self.array = array

        def __array__(self, dtype=None, copy=None):
            return self.array

        def __array_function__(self, *arguments):
            return NotImplemented

    inputs = problem("continuous", float)[:3]
    W = ak.knockoff_statistic(*map(Opaque, inputs), "lcd", random_state=0)
    assert np.array_equal(W, ak.knockoff_statistic(*inputs, "lcd", random_state=0))


def test_names_come_back():
    X, Xk, y, _ = problem("continuous", float)
    X = pd.DataFrame(X).add_prefix("g")
    assert ak.knockoff_statistic(X, Xk, y, random_state=0).index.equals(X.columns)


@pytest.mark.parametrize("n", [3, 10, 200])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("by_covariate", [False, True])
def test_a_perfect_fit_stays_finite(n, binary, by_covariate):
    X, Xk = np.random.default_rng(0).normal(size=(2, n, 2))
    y = X[:, 0] > np.median(X[:, 0]) if binary else X[:, 0]
    W = ak.knockoff_statistic(X, Xk, y, "mlr", random_state=0, covariates=y if by_covariate else None)
    assert np.isfinite(W).all() and (by_covariate or n < 200 or W[0] > 10)


def test_the_prior_stays_steady_with_many_correlated_features(monkeypatch):
    model, rng, expected = mosaic_model(6000, random_state=0), np.random.default_rng(0), []
    X, Xk = ak.genotype_knockoffs(model.simulate(600, 0), model, np.arange(6000) // 8, 0)
    y = X[:, ::100] @ rng.choice([-0.15, 0.15], 60) + rng.normal(size=600)
    run = mlr.Chain.run
    monkeypatch.setattr(
        mlr.Chain, "run", lambda chain, odds, *rest: expected.append(expit(odds).sum()) or run(chain, odds, *rest)
    )
    ak.knockoff_statistic(X, Xk, y, random_state=0)
    assert 9 < min(expected) and max(expected) < 1500


@pytest.mark.parametrize(
    "statistic",
    [
        LassoCV(cv=KFold(3, shuffle=True)),
        make_pipeline(StandardScaler(), LassoCV(cv=RepeatedKFold(n_splits=2, n_repeats=2))),
        GridSearchCV(Lasso(), {"alpha": np.geomspace(0.02, 0.3, 30)}, cv=ShuffleSplit(1)),
        GridSearchCV(make_pipeline(Lasso()), {"lasso": [RandomForestRegressor(3)]}, cv=2),
    ],
)
def test_one_seed_gives_one_answer_whatever_a_model_leaves_unseeded(statistic):
    X, Xk, y, _ = problem("continuous", float)
    before = pickle.dumps(statistic)
    answers = {ak.knockoff_statistic(X, Xk, y, statistic, random_state=0).tobytes() for _ in range(3)}
    assert len(answers) == 1 and pickle.dumps(statistic) == before


def test_one_seed_gives_one_order_with_a_classifier_that_shuffles_its_folds():
    classifier = CalibratedClassifierCV(LogisticRegression(), cv=KFold(2, shuffle=True))
    W = np.random.default_rng(0).normal(0.3, size=200)
    one, two = (ak.adaptive_filter(W, np.arange(200), filter=classifier, random_state=0, batch=100) for _ in range(2))
    assert np.array_equal(one.order, two.order) and classifier.cv.random_state is None


def reversed_columns(X):
    return X[:, ::-1]


def last_two_swapped(X):
    return np.column_stack([X[:, :-2], X[:, -1], X[:, -2]])


def six_pairs():
    "The response depends on the last two features."
    rng = np.random.default_rng(0)
    X, Xk = rng.normal(size=(2, 300, 6))
    return X, Xk, X[:, 4] + 2 * X[:, 5] + rng.normal(size=300)


@pytest.mark.parametrize(
    "statistic",
    [
        make_pipeline(PCA(), Ridge()),
        make_pipeline(ColumnTransformer([("some", StandardScaler(), slice(4, 12))], remainder="passthrough"), Ridge()),
        make_pipeline(FunctionTransformer(reversed_columns, feature_names_out="one-to-one"), Ridge()),
        make_pipeline(FunctionTransformer(last_two_swapped), Ridge()),
        make_pipeline(SelectKBest(f_regression, k=4), Ridge()),
        make_pipeline(SelectKBest(f_regression, k=11), PolynomialFeatures(1), Ridge()),  # as wide as it was
        make_pipeline(make_pipeline(StandardScaler(), PCA()), make_pipeline(Ridge())),
        make_pipeline(StandardScaler(), GridSearchCV(make_pipeline(PCA(), Ridge()), {"ridge__alpha": [1, 10]}, cv=2)),
        make_pipeline(MinMaxScaler(copy=False), PCA(), Ridge()),
        make_pipeline(PCA().set_output(transform="pandas"), Ridge()),
        TransformedTargetRegressor(make_pipeline(PCA(), Ridge()), transformer=StandardScaler()),
        BaggingRegressor(Ridge(), max_features=0.9, n_estimators=4),
    ],
)
def test_a_model_that_mixes_or_moves_columns_finds_the_signals(statistic):
    for seed in range(4):  # which decides the order within each pair
        W = ak.knockoff_statistic(*six_pairs(), statistic, random_state=seed)
        assert W[5] > W[4] > 3 * np.abs(W[:4]).max()


@pytest.mark.parametrize(
    "step",
    [
        "passthrough",
        StandardScaler(),
        VarianceThreshold(),
        FunctionTransformer(np.negative),
        make_pipeline(StandardScaler(), VarianceThreshold(), StandardScaler()).set_output(transform="pandas"),
        ColumnTransformer([("some", StandardScaler(), slice(4))], remainder="passthrough"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_coefficients_are_read_behind_steps_that_keep_columns_in_place(step):
    plain = ak.knockoff_statistic(*six_pairs(), Ridge(), random_state=0)
    np.testing.assert_allclose(ak.knockoff_statistic(*six_pairs(), make_pipeline(step, Ridge()), random_state=0), plain)


def test_a_model_with_nothing_to_measure_is_refused():
    with pytest.raises(ValueError, match="needs a `score` method"):
        ak.knockoff_statistic(*six_pairs(), StandardScaler())
