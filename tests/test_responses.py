"""Grades, counts, survival times and wild values, as users give them: in Python, to `select` and to `gwas`."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import adaknock as ak

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(300, 20)).round(3)).add_prefix("g")
fit = 0.6 * (X.g0 + X.g1 - X.g2 - X.g3).to_numpy()
DIRECTIONS = [1, 1, -1, -1]
death = 30 * rng.exponential(np.exp(-fit))
end = rng.exponential(60, 300)
time = np.minimum(death, end).astype(int)
event = death <= end
survival = pd.DataFrame({"time": time, "event": event})


def fitted(y, covariates=None, **options):
    return ak.AdaptiveKnockoffs(**{"random_state": 0, **options}).fit(X, y, covariates).result_


def with_events(no, yes):
    return survival.assign(event=np.where(event, yes, no))


SAME_STUDY = {
    "0 and 1": with_events(0, 1),
    "1 and 2": with_events(1, 2),
    "text of 1 and 2": with_events("1", "2"),
    "dead": with_events("Alive", "Dead"),
    "censored": with_events("censored", "relapse"),
    "yes": with_events("no", "yes").astype({"event": "category"}),
    "nullable": survival.convert_dtypes(),
    "event first": survival[["event", "time"]],
    "status": with_events(0, 1).set_axis(["Time", "status"], axis=1),
    "durations": survival.assign(time=pd.to_timedelta(time, unit="D")),
    "structured": np.array(list(zip(event, time, strict=True)), [("Status", "?"), ("Survival_in_days", "<f8")]),
}


@pytest.mark.parametrize("y", SAME_STUDY.values(), ids=SAME_STUDY)
def test_every_form_of_one_survival_study_gives_one_answer(y):
    found = fitted(y, statistic="lcd")
    assert (time == 0).any() and np.array_equal(found.W, fitted(survival, statistic="lcd").W)
    np.testing.assert_allclose(found.effect[:4], 0.6 * np.array(DIRECTIONS), atol=0.2)
    assert f"for {event.sum()} samples" in found.notes[0] and "a positive one raises the risk" in found.notes[0]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (with_events(0, 0), {}, "no event to explain"),
        (with_events("alive", "alive"), {}, "no event to explain"),
        (survival.assign(time=time - 1), {}, "time is negative in row"),
        (survival.assign(time=np.where(event, time, np.inf)), {}, "infinite"),
        (survival.assign(time=np.where(event, time, np.nan)), {}, "time has a missing value"),
        (with_events(np.nan, 1), {}, "event has a missing value"),
        (survival.assign(time=5, event=True), {}, "cannot be compared"),
        (survival.assign(time=pd.Timestamp("2020-01-01")), {}, "are dates"),
        (survival.assign(event=np.arange(300) % 3), {}, "only two outcomes"),
        (with_events("A", "B"), {}, "not plain which is the event"),
        (survival.rename(columns={"event": "CNSR"}), {}, "seems to mark those without an event"),
        (survival.rename(columns={"event": "sex"}), {}, "just two columns, time and event"),
        ((time, event), {}, "just two columns, time and event"),
        (pd.Series(survival.to_dict("records")), {}, "several values in one cell"),
        (survival.assign(time=pd.Timestamp("2020-01-01").date()), {}, "are dates"),
        (survival, {"statistic": Ridge()}, "could not be fitted to survival times"),
        (with_events(-1, 1), {}, "not plain which is the event"),
        (survival.assign(age=1), {}, "just two columns, time and event"),
        (survival, {"response": "continuous"}, "Its kind is 'survival'"),
        (survival, {"sampler": "fixed"}, "y is survival"),
        (time, {"response": "survival"}, "needs the events too"),
        (time / 2, {"response": "count"}, "a count is a whole number"),
        (time - 1, {"response": "count"}, "has -1, but a count"),
        (np.array(["low", "mid", "high"])[time % 3], {"response": "ordinal"}, "order is not known"),
    ],
)
def test_a_response_that_cannot_be_read_is_refused_with_its_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(y, **options)


def test_a_column_that_may_flag_the_censored_rows_draws_a_warning():
    with pytest.warns(ak.KnockoffWarning, match="'censor'.*reverse it"):
        fitted(survival.rename(columns={"event": "censor"}), statistic="lcd")


def test_a_users_statistic_gets_scikit_survivals_records():
    def difference(first, second, y):
        calls.append(y)
        return y["event"] @ (first - second)

    calls = []
    fitted(survival, statistic=difference)
    (y,) = calls
    assert y.dtype == [("event", bool), ("time", float)]
    assert np.array_equal(y["time"], time) and np.array_equal(y["event"], event)


def test_an_ordered_categorical_is_ordinal_in_its_own_order():
    grade = np.digitize(fit + np.random.default_rng(1).normal(size=300), [-1, 1])
    for order, sign in [(["mild", "bad", "worse"], 1), (["worse", "bad", "mild"], -1)]:
        y = pd.Categorical(np.array(["mild", "bad", "worse"])[grade], [*order, "unused"], ordered=True)
        found = fitted(y)
        assert list(np.sign(found.effect[:4])) == [sign * direction for direction in DIRECTIONS]
        assert f"from {order[0]!r} up to {order[-1]!r}" in found.notes[0]
    assert "ordinal" in fitted(pd.CategoricalIndex(y)).notes[0]
    assert "3 classes in no order" in fitted(y.as_unordered()).notes[0]


def test_numbered_classes_are_found_out_and_a_stated_kind_is_kept():
    label = np.argmax(2 * X.iloc[:, :4].to_numpy() + np.random.default_rng(1).gumbel(size=(300, 4)), axis=1)
    found = fitted(label)
    assert "explain them better without an order" in found.notes[0] and "response=" in found.notes[0]
    assert np.array_equal(found.W, fitted(label, response="multiclass").W) and np.isnan(found.effect).all()
    assert set(range(4)) <= set(found.selected)
    for kind in ("ordinal", "count", "continuous"):
        assert kind in fitted(label, response=kind).notes[0]


def test_classes_that_are_numbered_like_a_count_are_found_out_too():
    appeal = np.column_stack([2 * X.iloc[:, :4].to_numpy() + [3, 1, 0, -1], np.full(300, -1)])
    label = np.argmax(appeal + np.random.default_rng(1).gumbel(size=(300, 5)), axis=1)
    assert "is a count" in fitted(label, statistic="mlr").notes[0]
    assert "5 classes in no order" in fitted(label).notes[0]


def test_an_exposure_enters_as_a_covariate():
    rng = np.random.default_rng(1)
    years = np.exp(X.g10 + rng.normal(size=300))  # g10 lengthens the follow-up, and does nothing else
    visits = rng.poisson(rng.gamma(3, years * np.exp(fit) / 3))
    assert fitted(visits).W[10] > 10
    found = fitted(visits, np.log(years))
    assert found.W[10] < 2
    np.testing.assert_allclose(found.effect[:4], 0.6 * np.array(DIRECTIONS), atol=0.15)


def test_a_few_wild_values_change_neither_the_list_nor_the_effects():
    y = fit + np.random.default_rng(1).normal(size=300)
    y[:3] = [1e4, -300, 1e12]
    found = fitted(y)
    np.testing.assert_allclose(found.effect[:4], 0.6 * np.array(DIRECTIONS), atol=0.15)
    assert "pulled in where it is wild, in 3 rows" in " ".join(found.notes)


def test_whole_numbers_stay_a_measurement_for_fixed_x():
    y = np.random.default_rng(1).poisson(8 * np.exp(fit / 3))
    assert "is a count" in fitted(y, statistic="lcd").notes[0]
    assert "is continuous" in fitted(y, sampler="fixed").notes[0]


@pytest.fixture
def table(tmp_path):
    X.assign(months=time, status=np.where(event, 2, 1)).to_csv(tmp_path / "study.csv", index=False)
    return tmp_path / "study.csv"


def test_select_takes_events_and_drops_rows_without_one(cli, table):
    data = pd.read_csv(table)
    data.assign(status=data.status.mask(data.index < 3)).to_csv(table, index=False)
    status, out, err = cli("select", table, "--response", "months", "--event", "status", "--seed", 0)
    found = pd.read_csv(io.StringIO(out), index_col="name")
    assert status == 0 and list(found.descriptive_direction[["g0", "g1", "g2", "g3"]]) == DIRECTIONS
    assert (
        "297 samples of 20 features" in err and "3 of 300 rows whose event is missing" in err and "an event (2)" in err
    )


def test_select_refuses_a_column_that_is_blank_for_the_censored(cli, table):
    pd.read_csv(table).assign(status=np.where(event, "dead", "")).to_csv(table, index=False)
    status, _, err = cli("select", table, "--response", "months", "--event", "status")
    assert status == 2 and "Mark those that are censored" in err


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ([], 0, "add --event status"),
        (["--event", "months"], 2, "both the time and the event"),
        (["--event", "died"], 2, "died"),
        (["--event", "g0"], 2, "only two outcomes"),
        (["--event", "status", "--covariates", "status"], 2, "one of its own covariates"),
        (["--event", "status", "--response-type", "count"], 2, "Its kind is 'survival'"),
        (["--event", "status", "--rehearse-only", "--trials", 6], 0, "FDP"),
    ],
)
def test_select_says_what_is_wrong_with_the_events(cli, table, options, status, message):
    with warnings.catch_warnings(action="default"):  # the command prints them
        found, out, err = cli("select", table, "--response", "months", "--statistic", "lcd", "--seed", 0, *options)
    assert found == status and message in " ".join((out + err).split())


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    "A folder whose file of phenotypes has views of the simulated trait, which is in the .fam file."
    folder = tmp_path_factory.mktemp("cohort")
    ak.simulate_gwas(folder, n=400, snps=100, causal=4, heritability=0.6, random_state=0)
    fam = pd.read_csv(folder / "cohort.fam", sep=r"\s+", header=None)
    trait = ((fam[5] - fam[5].mean()) / fam[5].std()).to_numpy()
    rng = np.random.default_rng(0)
    views = {
        "died": 1 + (trait > -0.5),
        "years": np.exp(-np.maximum(trait, -0.5)),
        "grade": np.digitize(trait, [-0.5, 0.7]),
        "lesions": rng.poisson(np.exp(1 + trait)),
        "wild": np.where(np.arange(400) < 2, 1e5, trait),
    }
    pd.DataFrame({"FID": fam[0], "IID": fam[1], **views}).to_csv(folder / "traits.csv", index=False)
    return folder


def gwas(cli, cohort, *options):
    "The summary and the discoveries. Every run shares one folder."
    arguments = ["--bfile", cohort / "cohort", "--out", cohort / "out", "--draws", 1, "--seed", 0, *options]
    status, _, err = cli("gwas", *arguments)
    assert status == 0, err
    return " ".join(err.split()), pd.read_csv(cohort / "out" / "discoveries.csv", index_col="cluster")


@pytest.mark.parametrize(
    ("options", "reading"),
    [
        (["--event", "died"], "a survival time"),
        (["--pheno-name", "grade", "--response-type", "ordinal"], "ordinal, with 3 grades from 0"),
        (["--pheno-name", "lesions"], "a count"),
        (["--pheno-name", "wild"], "continuous"),
    ],
)
def test_gwas_finds_the_same_loci_through_every_view(cli, cohort, options, reading):
    _, plain = gwas(cli, cohort)
    summary, found = gwas(cli, cohort, "--pheno", cohort / "traits.csv", *options)
    assert f"The phenotype is {reading}" in summary and "400 remain" in summary
    assert plain.direction[:3].equals(found.direction.reindex(plain.index[:3]))


def test_gwas_tells_of_forgotten_events_and_of_wild_values(cli, cohort):
    with warnings.catch_warnings(action="default"):
        assert "add --event died" in gwas(cli, cohort, "--pheno", cohort / "traits.csv", "--pheno-name", "years")[0]
    assert "wild, in 2 rows" in gwas(cli, cohort, "--pheno", cohort / "traits.csv", "--pheno-name", "wild")[0]


def test_gwas_keeps_the_draws_of_two_readings_apart(cli, cohort):
    def draws():
        return len(list((cohort / "out" / "stages").glob("draw-*")))

    lesions = ["--pheno", cohort / "traits.csv", "--pheno-name", "lesions", "--resolutions", 1]
    gwas(cli, cohort, *lesions, "--response-type", "count")
    before = draws()
    assert "is continuous" in gwas(cli, cohort, *lesions, "--continuous")[0]
    assert draws() == before + 1
