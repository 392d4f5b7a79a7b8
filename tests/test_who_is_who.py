"""Rows stay with their samples, and columns with their names."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import adaknock as ak
from adaknock.core.repeats import repeated_rows

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(150, 30)), [f"mouse{i}" for i in range(150)]).add_prefix("g")
age = pd.Series(rng.uniform(1, 9, 150), X.index, name="age")
y = X.iloc[:, :12].sum(axis=1) + age + rng.normal(size=150)
Xk = pd.DataFrame(rng.normal(size=X.shape), X.index, X.columns)
score = pd.Series(3 * (np.arange(30) < 12) + rng.normal(size=30), X.columns, name="score")


def jumbled(rows):
    return rows.sample(frac=1, random_state=1)


def numbered(rows):
    return rows.reset_index(drop=True)


def fitted(X=X, y=y, covariates=None, **options):
    return ak.AdaptiveKnockoffs(**{"statistic": "lcd", "random_state": 0, **options}).fit(X, y, covariates)


def W(*arguments, **options):
    return fitted(*arguments, **options).result_.W


PER_SAMPLE = {
    "y": lambda change: W(y=change(y)),
    "y as a frame": lambda change: W(y=change(y.to_frame())),
    "times and events": lambda change: W(y=change(pd.DataFrame({"time": np.exp(y), "event": age > 3}))),
    "covariates": lambda change: W(covariates=change(age)),
    "covariates as a dict": lambda change: W(covariates={"age": change(age)}),
    "ready-made knockoffs": lambda change: W(sampler=change(Xk)),
    "the statistic's y": lambda change: ak.knockoff_statistic(X, Xk, change(y), "lcd", random_state=0),
    "the statistic's Xk": lambda change: ak.knockoff_statistic(X, change(Xk), y, "lcd", random_state=0),
    "the diagnostics' Xk": lambda change: ak.knockoff_diagnostics(X, change(Xk)).closeness,
    "p-values": lambda change: ak.regression_pvalues(X, change(y)),
    "controls": lambda change: ak.quality_control((X > 0) + 1 * (X > 1), controls=change(y < 5)).hwe,
}


@pytest.mark.parametrize("run", PER_SAMPLE.values(), ids=PER_SAMPLE)
def test_every_input_is_matched_by_index_or_refused(run):
    clean = run(lambda rows: rows)
    np.testing.assert_array_equal(run(jumbled), clean)
    np.testing.assert_array_equal(run(numbered), clean)
    with pytest.raises(ValueError, match="index of .* does not match that of X: it lacks 'mouse3'"):
        run(lambda rows: rows.rename({"mouse3": "rat"}))


def test_row_numbers_are_followed_only_when_they_are_permuted():
    np.testing.assert_array_equal(W(numbered(X), y), W())
    np.testing.assert_array_equal(W(numbered(X), y.set_axis(range(0, 300, 2))), W())
    with pytest.warns(ak.KnockoffWarning, match="row numbers of X in another order"):
        np.testing.assert_array_equal(W(numbered(X), jumbled(numbered(y))), W())


def test_a_sampler_may_number_the_rows_as_it_got_them():
    def sampler(array, seed):
        return pd.DataFrame(Xk.to_numpy())

    backwards = range(149, -1, -1)
    np.testing.assert_array_equal(W(X.set_axis(backwards), y.set_axis(backwards), sampler=sampler), W(sampler=Xk))


def test_inputs_that_disagree_are_refused_even_if_x_has_no_index():
    np.testing.assert_array_equal(W(X.to_numpy(), y, age), W(covariates=age))
    with pytest.raises(ValueError, match="y and the covariates differ in their index"):
        W(X.to_numpy(), y, jumbled(age))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows, "300 of 450 samples repeat the ID of an earlier one in the index"),
        (numbered, "300 of 450 samples are identical"),
        (lambda rows: numbered(rows) + np.random.default_rng(1).normal(0, 0.05, rows.shape), "or nearly so"),
    ],
)
def test_repeated_samples_are_named(change, message):
    rows = np.tile(range(150), 3)
    features = change(X.iloc[rows])
    with pytest.warns(ak.KnockoffWarning, match=message):
        fitted(features, y.to_numpy()[rows])
    with pytest.warns(ak.KnockoffWarning, match=message):
        ak.knockoff_statistic(features, Xk.to_numpy()[rows], y.to_numpy()[rows], "lcd")


def test_stacked_frames_are_not_repeats():
    halves = [numbered(part) for part in (X.assign(y=y)[:70], X.assign(y=y)[70:])]
    stacked = pd.concat(halves)
    np.testing.assert_array_equal(W(stacked.drop(columns="y"), stacked.y), W())


def one_factor(rng, n, p):
    return rng.normal(size=(n, 1)) + rng.normal(size=(n, p)) / 2


BY_CHANCE = {
    "coins": lambda rng, n, p: rng.random((n, p)) < 0.5,
    "rare mutations": lambda rng, n, p: rng.random((n, p)) < 0.02,
    "a questionnaire": lambda rng, n, p: np.round(3.5 + 1.5 * one_factor(rng, n, p)).clip(1, 5),
    "counts": lambda rng, n, p: rng.poisson(np.exp(1.5 * one_factor(rng, n, p) - 2)),
    "a limit of detection": lambda rng, n, p: np.maximum(one_factor(rng, n, p), 0.5),
    "a smooth curve": lambda rng, n, p: rng.normal(size=(n, 2)) @ rng.random((2, p)) + rng.normal(size=(n, p)) / 50,
}


@pytest.mark.parametrize("make", BY_CHANCE.values(), ids=BY_CHANCE)
def test_rows_that_coincide_by_chance_are_not_repeats(make):
    for n, p in [(100, 3), (100, 30), (2000, 3), (2000, 12), (2000, 100)]:
        assert not len(repeated_rows(make(np.random.default_rng(0), n, p))), (n, p)


@pytest.mark.parametrize("name", ["subject_id", "Patient", "donor number", "PTID"])
@pytest.mark.parametrize(
    "ids", [1000 + np.arange(150) // 3, [f"P{i // 3}" for i in range(150)]], ids=["numbers", "text"]
)
def test_select_names_a_repeated_id_and_never_tests_it(cli, tmp_path, name, ids):
    X.assign(**{name: ids}, batch_id=list("abc") * 50, y=y).to_csv(tmp_path / "t", index_label="sample")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        _, out, err = cli("select", tmp_path / "t", "--response", "y", "--statistic", "lcd", "--all")
    assert f"100 of 150 samples repeat the ID of an earlier one in {name!r}" in err and out.count("\n") == 31


def test_polars_keeps_names_and_categories():
    polars = pytest.importorskip("polars")
    site = pd.DataFrame({"site": pd.Categorical(list("abc") * 50)})
    found = fitted(
        polars.from_pandas(X),
        polars.from_pandas(y),
        polars.from_pandas(site),
        side=polars.from_pandas(jumbled(score).reset_index()),
    )
    clean = fitted(covariates=site, side=score)
    pd.testing.assert_frame_equal(found.result_.to_frame(), clean.result_.to_frame())
    assert list(found.get_feature_names_out()) == list(clean.get_feature_names_out())
    by_hand = ak.knockoff_statistic(polars.from_pandas(X), polars.from_pandas(Xk.iloc[:, ::-1]), y, random_state=0)
    pd.testing.assert_series_equal(by_hand, ak.knockoff_statistic(X, Xk, y, random_state=0))


def test_anndata_keeps_the_names_of_features_and_samples():
    anndata = pytest.importorskip("anndata")
    cells = anndata.AnnData(X)
    found = fitted(cells, jumbled(y), side=jumbled(score))
    clean = fitted(side=score)
    pd.testing.assert_frame_equal(found.result_.to_frame(), clean.result_.to_frame())
    np.testing.assert_array_equal(found.transform(cells), clean.transform(X))


def test_names_in_a_column_of_side_are_matched():
    table = jumbled(score).rename_axis("gene").reset_index()
    for groups in (None, np.arange(30) // 2):
        found, clean = (fitted(side=side, groups=groups).result_ for side in (table, score))
        pd.testing.assert_frame_equal(found.side.to_frame(), clean.side.to_frame())
    with pytest.warns(ak.KnockoffWarning, match="'gene' has another word in every row"):
        fitted(side=table.assign(gene=table.gene.str.upper()))


@pytest.mark.parametrize(
    "options", [{"side": score}, {"groups": score > 1}, {"sampler": ak.GaussianSampler(cov=X.cov())}], ids=str
)
def test_a_step_that_drops_the_names_is_noticed(options):
    selector = ak.AdaptiveKnockoffs(statistic="lcd", **options)
    make_pipeline(StandardScaler().set_output(transform="pandas"), selector).fit(X, y)
    with pytest.warns(ak.KnockoffWarning, match="the features have no names.*set_output"):
        make_pipeline(StandardScaler(), selector).fit(X, y)


def test_functions_match_columns_by_name():
    groups = pd.Series(np.arange(30) // 2, X.columns)
    found, clean = (ak.knockoff_statistic(X, Xk, y, groups=g, random_state=0) for g in (jumbled(groups), groups))
    pd.testing.assert_series_equal(found, clean)

    sampler = ak.GaussianSampler(cov=jumbled(X.cov()), groups=jumbled(groups)).fit(X)
    clean = ak.GaussianSampler(cov=X.cov().to_numpy(), groups=groups.to_numpy()).sample(X, 0)
    np.testing.assert_allclose(sampler.sample(X.iloc[:, ::-1], 0), clean[:, ::-1])


def test_nested_parameters():
    selector = ak.AdaptiveKnockoffs(statistic="lcd", random_state=0, filter=ak.PredictiveFilter(LogisticRegression()))
    selector.set_params(sampler__cov=np.eye(30), filter__model__C=0.5, fdr=0.2)
    found = clone(selector).get_params()
    assert found["filter__model__C"] == 0.5 and found["sampler__method"] == "mvr" and found["fdr"] == 0.2
    np.testing.assert_array_equal(selector.fit(X, y).result_.W, W(sampler=ak.GaussianSampler(cov=np.eye(30)), copies=1))
    assert selector.set_params(**selector.get_params()).sampler.cov.shape == (30, 30)
    with pytest.raises(ValueError, match="Invalid parameter 'covariance'"):
        selector.set_params(sampler__covariance=1)


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([range(50), range(3)], names=["subject", "visit"]),
        pd.Index(np.tile(range(1, 51), 3)),
    ],
    ids=["two levels", "numbered from 1"],
)
def test_visits_that_differ_are_known_by_their_ids(index):
    for run in (fitted, ak.regression_pvalues):
        with pytest.warns(ak.KnockoffWarning, match="100 of 150 samples repeat the ID"):
            run(X.set_axis(index), y.set_axis(index))


def test_ids_in_a_column_are_pointed_out():
    with pytest.warns(ak.KnockoffWarning, match="'subject_id' of X is named like"):
        fitted(X.assign(subject_id=X.g29.rank()).drop(columns="g29"))
    with pytest.warns(ak.KnockoffWarning, match="'IID' of the covariates is named like"):
        fitted(covariates={"IID": X.g29.rank()})


def test_whole_floats_are_the_same_ids():
    ids = np.arange(1000, 1150)
    np.testing.assert_array_equal(W(X.set_axis(ids), jumbled(y.set_axis(ids.astype(float)))), W())


def test_numbered_genes_in_a_column_of_side_are_matched():
    entrez = 7000 + 13 * np.arange(30)
    table = jumbled(pd.DataFrame({"gene": entrez, "score": score.to_numpy()})).reset_index(drop=True)
    for names in (entrez, entrez.astype(str)):
        assert fitted(X.set_axis(names, axis=1), side=table).result_.side.to_frame().score.tolist() == score.tolist()


def test_draws_and_p_values_keep_their_names():
    pd.testing.assert_frame_equal(
        ak.derandomised_filter([score, jumbled(score)], random_state=0).to_frame(),
        ak.derandomised_filter(pd.DataFrame([score, score]), random_state=0).to_frame(),
    )
    pvalues = pd.Series(ak.regression_pvalues(X, y), X.columns)
    for method in (ak.adaptive_seqstep, ak.sabha):
        np.testing.assert_array_equal(method(pvalues, jumbled(-score)), method(pvalues, -score))
    np.testing.assert_array_equal(ak.adapt(pvalues, jumbled(-score)).order, ak.adapt(pvalues, -score).order)
