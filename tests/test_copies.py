"""Several copies, as a user meets them: the choice, own stages, results, the command line and stored draws."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, LogisticRegression

import adaknock as ak
from adaknock.cli.commands import main
from adaknock.filtration.contest import Contest
from adaknock.knockoffs import sampler as samplers
from adaknock.selection import analysis

DATA = ak.ranked_study(300, 40, 3, 9, correlation=0.3, random_state=0)


def fitted(X=DATA.X, y=DATA.y, **options):
    return ak.AdaptiveKnockoffs(random_state=0, **options).fit(X, y).result_


@pytest.mark.parametrize(
    "options", [{}, {"n_draws": 3}, {"statistic": "lcd"}, {"sampler": "copula"}, {"sampler": "fixed"}]
)
def test_the_defaults_find_three_signals_and_say_how(options):
    result = fitted(**options)
    assert DATA.signal[result.selected].sum() == 3 and result.copies >= 5
    assert f"With {result.copies} knockoff copies, a list" in " ".join(result.summary().split())
    assert "Few copies" not in result.summary()
    assert len(fitted(copies=1, **options).selected) == 0


def test_the_choice_is_the_same_for_any_response_and_can_be_asked_for():
    rng = np.random.default_rng(0)
    result = fitted()
    assert {fitted(y=y).copies for y in (rng.normal(size=300), DATA.X.sum(axis=1), DATA.y > 0)} == {result.copies}
    assert np.array_equal(fitted(copies=result.copies).W, result.W)


def test_a_result_knows_its_copies():
    result = fitted(copies=5)
    again = ak.adaptive_filter(result.W, copies=result.copies)
    forgotten = ak.adaptive_filter(result.W)
    assert result.W.shape == (40,) and np.array_equal(again.levels, result.levels)
    np.testing.assert_allclose(forgotten.estimated_fdp, 5 * result.estimated_fdp)
    assert len(result.select(0.07)) == 3 and len(result.select(0.06)) == 0  # 1 / (5 × 3)
    assert [result.plot(kind).get_ylabel() for kind in ("order", "fdp")] == [
        "W, against 5 copies",
        "estimated FDP, against 5 copies",
    ]


def test_strong_correlation_gets_fewer_copies_unless_it_is_within_groups():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(300, 20)), 2, axis=1) + 0.4 * rng.normal(size=(300, 40))
    singly = fitted(X)
    assert singly.copies <= 2 and "the features are strongly correlated" in singly.notes[1]
    assert fitted(X, groups=np.arange(40) // 2).copies >= 5


def test_memory_and_samples_limit_the_choice(monkeypatch):
    few_samples = fitted(DATA.X[:130], DATA.y[:130], sampler="fixed")
    assert few_samples.copies == 2 and "would need more samples" in few_samples.notes[1]
    with pytest.raises(ValueError, match="need at least 161 samples: 4 for each column.*Choose fewer copies"):
        fitted(DATA.X[:130], DATA.y[:130], sampler="fixed", copies=3)
    monkeypatch.setattr(samplers, "_MOST_FLOATS", 4 * DATA.X.size)
    assert fitted().copies == 3 and "much memory" in fitted().notes[1]


def test_memory_is_not_blamed_for_a_choice_that_correlation_makes(monkeypatch):
    data = ak.ranked_study(300, 40, 3, correlation=0.8, random_state=0)
    unlimited = fitted(data.X, data.y)
    monkeypatch.setattr(samplers, "_MOST_FLOATS", (unlimited.copies + 1) * data.X.size)
    assert fitted(data.X, data.y).notes == unlimited.notes and "strongly correlated" in unlimited.notes[1]


def test_a_large_square_table_gets_one_copy_and_a_tall_one_several():
    square = ak.simulation1(640, 510, random_state=0)
    result = fitted(square.X, square.y, sampler=square.sampler)
    assert result.copies == 1 and "many weak signals" in result.notes[1]
    tall = ak.simulation1(800, 60, random_state=0)
    assert fitted(tall.X, tall.y, sampler=tall.sampler).copies >= 5


class OwnGaussian(ak.GaussianSampler):
    def sample(self, X, random_state=None):
        return super().sample(X, random_state)


class OwnEM(ak.EMFilter):
    pass


def own_sampler(X, random_state):
    return ak.gaussian_knockoffs(X, random_state=random_state)


def own_statistic(first, second, y):
    return np.abs(y @ first) - np.abs(y @ second)


@pytest.mark.parametrize(
    "stage",
    [
        {"sampler": own_sampler},
        {"sampler": OwnGaussian()},
        {"sampler": own_sampler(DATA.X, 0)},
        {"sampler": np.array([own_sampler(DATA.X, seed) for seed in range(2)]), "n_draws": 2},
        {"statistic": own_statistic},
        {"statistic": Lasso(0.1)},
        {"filter": lambda view: view.magnitude},
        {"filter": LogisticRegression(), "side": DATA.side},
        {"filter": OwnEM(), "side": DATA.side},
    ],
)
def test_a_stage_of_ones_own_implies_one_copy(stage):
    result = fitted(**stage)
    assert result.copies == 1 and np.array_equal(result.W, fitted(copies=1, **stage).W)


def test_a_subclass_of_the_hmm_sampler_implies_one_copy():
    class OwnHMM(ak.HMMSampler):
        def sample(self, X, random_state=None):
            return super().sample(X, random_state)

    data = ak.simulation1(100, 30, random_state=0)
    own = OwnHMM(data.sampler.initial, data.sampler.transition, data.sampler.emission)
    assert fitted(data.X, data.y, sampler=own).copies == 1


@pytest.mark.parametrize("stage", [{"sampler": own_sampler}, {"sampler": OwnGaussian()}, {"statistic": own_statistic}])
def test_a_one_copy_stage_is_never_called_for_several(stage):
    with pytest.raises(ValueError, match="copies is 5, but the s.* has no parameter called 'copies'"):
        fitted(copies=5, **stage)


def test_a_one_copy_statistic_is_refused_before_the_sampler_is_fitted():
    class Slow(OwnGaussian):
        def fit(self, X):
            raise AssertionError("the sampler was fitted")

    with pytest.raises(ValueError, match="copies is 5, but the statistic has no parameter"):
        fitted(copies=5, statistic=own_statistic, sampler=Slow())


def test_stages_of_ones_own_can_take_several_copies():
    seen = []

    def sampler(X, random_state, copies):
        return ak.gaussian_knockoffs(X, random_state=random_state, copies=copies)

    def statistic(first, second, y, copies):
        seen.append((second.shape, copies))
        return np.abs(y @ np.hstack([first, *second]))

    def filter(view):
        seen.append(view.copies)
        return view.magnitude

    result = fitted(sampler=sampler, statistic=statistic, filter=filter, copies=5)
    assert set(seen) == {((5, 300, 40), 5), 5} and DATA.signal[result.selected].sum() == 3


def test_ready_made_matrices_are_copies_only_if_that_is_said():
    joint = np.array([ak.gaussian_knockoffs(DATA.X, random_state=seed, copies=5) for seed in range(2)])
    assert fitted(sampler=joint[0], n_draws=5).copies == 1
    for options in ({"sampler": joint[0]}, {"sampler": list(joint[0])}, {"sampler": joint, "n_draws": 2}):
        assert DATA.signal[fitted(copies=5, **options).selected].sum() == 3
    with pytest.raises(ValueError, match="n_draws is 1, but sampler holds 5"):
        fitted(sampler=joint[0])
    for sampler, gave in [(joint[0], 5), (joint[0, 0], 1)]:
        with pytest.raises(ValueError, match=f"copies is 4, but the sampler gave {gave}"):
            fitted(sampler=sampler, copies=4)


def test_separate_draws_passed_off_as_copies_are_warned_of():
    data = ak.ranked_study(400, 100, 3, correlation=0.6, random_state=0)
    with pytest.warns(ak.KnockoffWarning, match="not jointly exchangeable"):
        fitted(data.X, data.y, sampler=[own_sampler(data.X, seed) for seed in range(4)], copies=4)


@pytest.mark.parametrize("copies", [0, -1, 2.5, "many", None, True])
def test_a_wrong_number_of_copies_is_refused_everywhere(copies):
    symbols = ak.simulation1(20, 6, random_state=0)
    for call in (
        lambda: fitted(copies=copies),
        lambda: ak.gaussian_knockoffs(DATA.X, copies=copies),
        lambda: ak.copula_knockoffs(DATA.X, copies=copies),
        lambda: symbols.sampler.sample(symbols.X, copies=copies),
        lambda: ak.adaptive_filter([1.0, 2.0], copies=copies),
        lambda: ak.derandomised_filter([[1.0, 2.0]], copies=copies),
    ):
        with pytest.raises(ValueError, match="copies.* must be a whole number of at least 1"):
            call()


def test_a_rehearsal_expects_a_null_to_win_once_in_a_lineup(monkeypatch):
    selector = ak.AdaptiveKnockoffs(copies=4, statistic="lcd", random_state=0)
    report = selector.rehearse(DATA.X, DATA.y, trials=18, signals=4)
    assert not report.flagged and report.copies == 4 and report.power > 0.5
    assert abs(report.trials.null_wins.mean() - 1 / 5) < 0.08

    honest = analysis.hold_contest
    monkeypatch.setattr(analysis, "hold_contest", lambda tables, *rest: replace(honest(tables[:2], *rest), copies=4))
    assert "of the time, not 20%" in " ".join(selector.rehearse(DATA.X, DATA.y, trials=18, signals=4).summary().split())


def test_the_e_values_of_one_draw_give_back_its_selection():
    contest = Contest.from_signed(np.random.default_rng(0).normal(np.r_[[4] * 6, [-1] * 60]), copies=5)
    one = ak.adaptive_filter(contest.W, copies=5)
    stable = ak.derandomised_filter([contest.W], inner_fdr=0.1, copies=5)
    assert len(one.selected) >= 4 and stable.copies == 5
    assert np.array_equal(stable.select(0.1 / stable.boost), one.selected)


def test_the_commands_take_copies(tmp_path, capsys):
    pd.DataFrame(DATA.X).add_prefix("x").assign(y=DATA.y).to_csv(tmp_path / "data.csv", index=False)
    select = ["select", str(tmp_path / "data.csv"), "--response", "y", "--seed", "0"]
    assert main([*select, "--copies", "6", "--all", "--out", str(tmp_path / "W.csv")]) == 0
    assert "With 6 knockoff copies" in capsys.readouterr().err
    for copies, lines in [([], 1), (["--copies", "6"], 1 + pd.read_csv(tmp_path / "W.csv").selected.sum())]:
        assert main(["filter", str(tmp_path / "W.csv"), "--w", "W", *copies]) == 0
        assert len(capsys.readouterr().out.splitlines()) == lines
    assert lines >= 4
    assert main([*select, "--copies", "some"]) == 2 and "copies, unless 'auto', must be" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
def test_a_gwas_finds_a_few_loci_and_stores_its_copies(tmp_path, monkeypatch):
    causal = ak.simulate_gwas(tmp_path, n=500, snps=150, causal=4, heritability=0.6, random_state=0)

    def run(**options):
        return ak.run_gwas(tmp_path / "cohort", tmp_path / "out", states=6, resolutions=1, **options)

    assert len(run(copies=1).discoveries) == 0
    result = run(copies=5)
    assert result.discoveries.cluster.isin(result.snps.cluster[causal.index]).sum() >= 3
    assert json.loads((tmp_path / "out/run.json").read_text())["settings"]["copies"] == 5
    stored = [dict(np.load(path)) for path in (tmp_path / "out/stages").glob("draw-*")]
    assert sorted(int(draw["copies"]) for draw in stored) == [1, 5]
    assert all(draw["format"] == 2 and "statistic auto" in str(draw["method"]) for draw in stored)

    monkeypatch.setattr("adaknock.gwas.sampler.draw_chromosome", None)
    pd.testing.assert_frame_equal(run(copies=5).clusters, result.clusters)
