"""The scikit-learn selector, and the forms that its input may take."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

import adaknock as ak

pytestmark = pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning", "ignore:No features were selected")


@parametrize_with_checks([ak.AdaptiveKnockoffs(random_state=0)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.binomial(1, 0.4, (250, 40))).add_prefix("g")
    return X, X.iloc[:, :14].sum(axis=1) + rng.normal(size=250) / 2, pd.Series(np.arange(40), X.columns)


def fitted(X, y, side=None, **options):
    return ak.AdaptiveKnockoffs(side, **{"statistic": "lcd", "random_state": 0, **options}).fit(X, y)


def read_only(X):
    X = X.to_numpy(float, copy=True)
    X.flags.writeable = False
    return X


FORMS = {
    "nullable": lambda X: X.astype("Int64"),
    "boolean": lambda X: X.astype(bool),
    "nullable boolean": lambda X: X.astype("boolean"),
    "mixed": lambda X: X.astype({"g0": bool, "g1": "Float32", "g2": object}),
    "float32": lambda X: X.to_numpy(np.float32),
    "int8": lambda X: X.to_numpy(np.int8),
    "read-only": read_only,
    "strided": lambda X: np.repeat(X.to_numpy(float), 2, axis=1)[:, ::2],
    "lists": lambda X: X.to_numpy().tolist(),
    "sparse": lambda X: sparse.csr_matrix(X.to_numpy()),
    "sparse array": lambda X: sparse.csc_array(X.to_numpy()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_x_gives_the_same_answer_and_is_left_alone(data, form):
    X, y, side = data
    given, clean = FORMS[form](X), fitted(X, y, side)
    result = fitted(given, y, side.to_numpy())
    assert np.array_equal(result.get_support(), clean.get_support()) and clean.get_support()[:14].all()
    np.testing.assert_allclose(result.result_.W, clean.result_.W, atol=1e-3)
    assert np.array_equal(given.toarray() if sparse.issparse(given) else np.asarray(given, float), X)
    assert result.transform(given).shape == (250, clean.get_support().sum())


def test_a_second_fit_remembers_nothing(data):
    X, y, side = data
    options = {"sampler": ak.GaussianSampler(), "filter": ak.EMFilter(), "statistic": "auto"}
    again = fitted(X.iloc[:100] * 3.0 + X.iloc[100:200].to_numpy(), -y[:100], side, **options).fit(X, y)
    pd.testing.assert_frame_equal(again.result_.to_frame(), fitted(X, y, side, **options).result_.to_frame())


def test_side_rows_are_matched_by_name(data):
    X, y, side = data
    jumbled = pd.concat([side, pd.Series({"other": 3})]).sample(frac=1, random_state=0)
    result = fitted(X, y, jumbled).result_
    assert np.array_equal(result.order, fitted(X, y, side).result_.order) and "40 of 40" in result.summary()
    with pytest.raises(ValueError, match="names repeat in side: 'g0'"):
        fitted(X, y, pd.concat([side, side[:1]]))


def test_a_categorical_column_is_one_feature(data):
    X, y, _ = data
    site = pd.Categorical(np.random.default_rng(1).choice(list("abcd"), 250))
    selector = fitted(X.assign(site=site), y + 2 * (site == "c"))
    assert list(selector.result_.names) == [*X, "site"] and "site" in selector.get_feature_names_out()


def test_effects_have_the_right_direction_and_size(data):
    X, y, _ = data
    frame = fitted(X, y - 3 * X.g0).result_.to_frame()
    np.testing.assert_allclose(frame.descriptive_effect[:3], [-2, 1, 1], atol=0.2)
    assert frame.descriptive_effect[~frame.selected].isna().all() and frame.descriptive_direction[0] == -1


def test_covariates_without_columns_are_no_covariates(data):
    X, y, _ = data
    selector = ak.AdaptiveKnockoffs(statistic="lcd", random_state=0)
    for empty in (X[[]], np.empty((250, 0))):
        assert np.array_equal(selector.fit(X, y, empty).result_.W, fitted(X, y).result_.W)
    with pytest.raises(ValueError, match="each of the 250 samples, but have 9"):
        selector.fit(X, y, np.empty((9, 0)))


def test_refused_input_leaves_a_generator_untouched(data):
    X, y, _ = data
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="each of the 250 rows"):
        fitted(X, y[:5], random_state=rng)
    assert rng.random() == np.random.default_rng(0).random()


def test_samplers_plug_in():
    data = ak.simulation1(300, 90, 8, random_state=0)
    Xk = data.sampler.sample(data.X, 0)
    for sampler in (data.sampler, data.sampler.sample, Xk):
        power, fdp = ak.power_and_fdp(fitted(data.X, data.y, data.side, sampler=sampler).result_.selected, data.signal)
        assert power > 0.8 and fdp < 0.3


def test_the_estimator_warns_of_knockoffs_that_can_be_told_apart():
    data = ak.ranked_study(400, 60, 10, correlation=0.7, random_state=0)
    with pytest.warns(ak.KnockoffWarning, match="Use a sampler that suits"):
        fitted(data.X, data.y, sampler=np.random.default_rng(0).permuted(data.X, axis=0))


def test_text_stays_text():
    names = ["=1+1", "<b>", "$x^$", *map(str, range(17))]
    result = ak.adaptive_filter(pd.Series(np.arange(20.0, 0, -1), names), pd.DataFrame({"$x^$<b>": range(20)}, names))
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    result.plot("prior").figure.canvas.draw()


X, y, W = pd.DataFrame(np.eye(6, 2), columns=["a", "b"]), np.arange(6.0), pd.Series([1.0, 2], ["a", "b"])
MISTAKES = {
    "missing value .* column 'b'": lambda: fitted(X.assign(b=np.nan), y, sampler="gaussian"),
    "infinite value .* column 'a'": lambda: fitted(X.assign(a=np.inf), y),
    "y has a missing value": lambda: fitted(X, [1, 2, 3, 4, 5, np.nan]),
    "each of the 6 rows": lambda: fitted(X, y[:5]),
    "must be a matrix": lambda: fitted(y, y),
    "W has a missing value .* at 'b'": lambda: ak.adaptive_filter(W.where(W < 2)),
    "W must be a vector": lambda: ak.adaptive_filter(X),
    "row for each of the 2 features": lambda: ak.adaptive_filter(W, [1, 2, 3]),
    "no row for 'a', 'b'": lambda: ak.adaptive_filter(W, W.rename(str.upper)),
    "between 0 and 1, not 1": lambda: fitted(X, y, fdr=1),
    "between 0 and 1, not nan": lambda: ak.adaptive_filter(W).select(np.nan),
    "not positive semi-definite.*'a'": lambda: ak.gaussian_knockoffs(X, cov=[[1, 2], [2, 1]]),
    "Xk must have the shape": lambda: ak.knockoff_statistic(X, np.eye(6), y),
    "filter.* not 'best'": lambda: fitted(X, y, filter="best"),
    "n_draws": lambda: fitted(X, y, n_draws=0),
    "200,000 features.* GiB.* HMM": lambda: ak.gaussian_knockoffs(np.zeros((3, 200_000), np.int8)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message]()
