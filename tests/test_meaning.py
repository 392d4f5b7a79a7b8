"""Values and options mean what their author meant, or the author is told."""

import numpy as np
import pandas as pd
import pytest

import adaknock as ak

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(300, 30))).add_prefix("g")
y = X.iloc[:, :12].sum(axis=1) + rng.normal(size=300)
age = pd.Series(rng.integers(20, 80, 300), name="age")
some = np.arange(300) % 25 == 3
strict = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")


def fitted(X=X, y=y, covariates=None, side=None, **options):
    return ak.AdaptiveKnockoffs(side, statistic="lcd", random_state=0, **options).fit(X, y, covariates).result_


@pytest.mark.parametrize(
    ("has", "lacks"),
    [("case", "control"), ("Affected", "Unaffected"), ("CRC", "healthy"), ("diabetic", "non-diabetic"), ("yes", "no")],
)
def test_the_usual_words_for_a_trait_count_as_one(has, lacks):
    found = fitted(y=np.where(y > 0, has, lacks))
    np.testing.assert_array_equal(found.effect, fitted(y=y > 0).effect)
    assert (found.effect[:12] > 0).all() and f"{has!r} counts as 1" in found.summary()


def test_other_labels_follow_their_declared_order_and_the_summary_says_which():
    stage = np.where(y > 0, "advanced", "early")
    assert "'early' counts as 1" in fitted(y=stage).summary()
    assert (fitted(y=pd.Categorical(stage, ["early", "advanced"], ordered=True)).effect[:12] > 0).all()


def test_numbered_grades_are_said_to_be_in_order():
    assert "ordinal, with 4 grades from 0 up to 3" in fitted(y=pd.qcut(y, 4, labels=False)).summary()


CODED = {
    "y": lambda code: fitted(y=(y + 50).mask(some, code)),
    "covariate 'age'": lambda code: fitted(covariates=age.mask(some, code)),
    "column 'g20' of X": lambda code: fitted(X.assign(g20=(X.g20 + 50).mask(some, code))),
    "side column 'age'": lambda code: fitted(side=age[:30].mask(some[:30], code)),
    "W": lambda code: ak.adaptive_filter(age.mask(some, code)),
}


@pytest.mark.parametrize("code", [-9, -99, -999, 9999])
@pytest.mark.parametrize("where", CODED)
def test_a_code_for_missing_is_named(where, code):
    with pytest.warns(ak.KnockoffWarning) as caught:
        CODED[where](code)
    assert any(f"{where} has {code} far outside" in str(warning.message) for warning in caught)


@strict
def test_nines_within_the_range_are_values():
    change = (3 * y).round()
    assert (change == -9).any()
    assert len(fitted(y=change.clip(-9), covariates=(15 * age).clip(upper=999)).selected) >= 10


def test_none_among_categories_is_named():
    with pytest.warns(ak.KnockoffWarning, match="'site' has 'NONE'"):
        fitted(covariates={"site": np.where(some, "NONE", ["north", "south"] * 150)})


@pytest.mark.parametrize("other", ["Sévère", "sévère ", "sévère.", "se\u0301ve\u0300re"])
def test_a_category_in_two_spellings_is_named(other):
    stage = np.where(some, other, np.where(y > 0, "sévère", "mild"))
    for given in ({"y": stage}, {"covariates": {"stage": stage}}, {"X": X.assign(stage=stage)}):
        with pytest.warns(ak.KnockoffWarning) as caught:
            fitted(**given)
        assert any(repr(other) in str(each.message) and "spell them alike" in str(each.message) for each in caught)


@strict
def test_the_capitals_of_genotypes_are_no_misspelling():
    assert "3 classes" in fitted(y=np.array(["aa", "Aa", "AA"])[pd.qcut(y, 3, labels=False)]).summary()


def test_a_stray_word_makes_no_categories():
    stray = age.astype(object).mask(some, "unknown")
    for run in (lambda: fitted(covariates=stray), lambda: fitted(y=stray), lambda: fitted(X.assign(age=stray))):
        with pytest.raises(ValueError, match="'age'.*'unknown'|'unknown'.*'age'"):
            run()


@strict
def test_measurements_written_as_text_are_numbers():
    weight = (age + X.g29).round(2)
    np.testing.assert_array_equal(fitted(covariates=weight.astype(str)).W, fitted(covariates=weight).W)


def test_gaps_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match="column 'g1', row 3.*impute"):
        fitted(X.assign(g1=X.g1.mask(some)), sampler="gaussian")
    with pytest.raises(ValueError, match="y has a missing value .* row 3"):
        fitted(y=np.ma.masked_array(y, some))


@pytest.fixture
def select(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.assign(y=y).to_csv("data.csv", index=False)
    return lambda options: cli(*f"select data.csv --response y --statistic lcd --all --seed 0 {options}".split())


def test_lists_of_columns_add_up_and_take_ranges(select):
    _, clean, _ = select("--covariates g20,g21,g22 --ignore g28,g29")
    assert select("--covariates g20-g21 --covariates g22 --ignore g28-g29")[1] == clean and clean.count("\n") == 26


def test_amounts_with_thousands_are_not_identifiers(select):
    X.assign(y=y, price=[f"{1_000_000 + 7 * k:,}" for k in range(300)]).to_csv("data.csv", index=False)
    assert "column 'price': '1,000,000' is not a number" in select("")[2]


def test_the_last_setting_wins_with_a_note(select):
    _, out, err = select("--fdr 0.01 --fdr 0.2")
    _, clean, quiet = select("--fdr 0.2")
    assert out == clean and "--fdr was given more than once" in err and "more than once" not in quiet


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--response g1", "--response takes one column, but was given 'y' and 'g1'"),
        ("--side a.csv --side b.csv", "--side takes one table"),
        ("--out a.csv --out b.csv", "--out takes one file"),
        ("--categorical bacth", "has no column 'bacth'"),
        ("--covariates g28-y", "cannot be one of its own covariates"),
        ("--ignore g3-g1", "runs backwards"),
    ],
)
def test_options_that_would_be_lost_are_refused(select, options, message):
    status, _, err = select(options)
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("values", "codes"),
    [(y + 50, [-999, -999, -998]), (age, [-9, -1]), (age, [9999, 8888]), (y / 3, [-9] * 5), (130 + 4 * y, [999])],
)
def test_codes_do_not_hide_behind_each_other(values, codes):
    with pytest.warns(ak.KnockoffWarning, match=f"y has {codes[0]} far outside"):
        fitted(y=[*codes, *values[len(codes) :]])


def test_measurements_mostly_below_a_limit_are_no_categories(select):
    level = X.g29.round(2).astype(str).mask(X.g29 < 0.4, "<LOD")
    for run in (lambda: fitted(covariates=level), lambda: fitted(X.assign(g29=level))):
        with pytest.raises(ValueError, match="<LOD"):
            run()
    X.assign(y=y, g29=level).to_csv("data.csv", index=False)
    assert "'<LOD' is not a number" in select("--covariates g29")[2]


def test_a_first_column_of_ids_is_checked_for_repeats(select):
    for name, warned in [("study_id", True), ("cage_id", False)]:
        X.assign(y=y).set_axis([f"A{k // 3}" for k in range(300)]).to_csv("data.csv", index_label=name)
        assert ("repeat the ID" in select("")[2]) == warned
