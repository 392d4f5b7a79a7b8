"""Selection from z-scores: it cannot tell a feature from its copies, keeps the FDR with a panel, and matches names."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import adaknock as ak
from adaknock.core.runtime import collected_warnings
from adaknock.core.side import as_side
from adaknock.filters.adaptive import FILTERS
from adaknock.knockoffs.ghost import Summary
from adaknock.knockoffs.mismatch import Reported, reconcile
from adaknock.knockoffs.panel import ExactLd, PanelLd
from adaknock.selection.summary_inputs import as_blocks
from adaknock.selection.summary_sampler import Summaries, SummarySampler, summary_givens
from adaknock.statistics.statistic import hold_contest

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")

N = 10_000
P = 60
BLOCK = 0.6 ** np.abs(np.subtract.outer(range(P // 2), range(P // 2)))
LD = block_diag(BLOCK, BLOCK)
SIGNAL = np.arange(P) % 5 == 2
NAMES = pd.Index([f"rs{j}" for j in range(P)])


def scores(seed, effects=8.0):
    rng = np.random.default_rng(seed)
    theta = effects * SIGNAL * rng.choice([-1, 1], P)
    return rng.multivariate_normal(LD @ theta, LD, method="cholesky")


def panel(seed, people):
    return np.corrcoef(np.random.default_rng([seed, 1]).multivariate_normal(np.zeros(P), LD, people).T)


def select(z=None, ld=LD, n=N, **options):
    return ak.select_from_summary(scores(0) if z is None else z, ld, n, random_state=0, **options)


@pytest.mark.parametrize("statistic", ["mlr", "lcd"])
@pytest.mark.parametrize("size", [1, 3])
def test_swapping_groups_with_their_copies_flips_exactly_their_signs(statistic, size):
    group = np.arange(P) // size
    features = Summaries.of([Summary(z, BLOCK) for z in np.split(scores(0, effects=4.0), 2)])
    knockoffs = SummarySampler().fit(features, group, np.empty((N, 0))).for_copies(1).sample(0, False)
    givens = replace(summary_givens(N, as_side(np.arange(P), P), group), gram=knockoffs.gram)
    swapped = np.arange(P // size) % 2 == 0
    z, copy = knockoffs.tables

    W = hold_contest([z, copy], givens, statistic, 0).W
    after = hold_contest([np.where(swapped[group], copy, z), np.where(swapped[group], z, copy)], givens, statistic, 0).W
    assert np.array_equal(after, np.where(swapped, -W, W)) and (W != 0).sum() >= 10


def test_the_fdr_holds_with_a_small_panel_and_huge_effects_only_as_its_errors_are_allowed_for(monkeypatch):
    effects = np.where(np.arange(P) % 15 == 2, 50.0, 7.0)

    def means():
        results = [select(scores(k, effects), panel(k, 300), 500_000, panel_size=300) for k in range(20)]
        return np.mean([ak.power_and_fdp(result.selected, SIGNAL) for result in results], axis=0)

    power, fdp = means()
    assert power > 0.6 and fdp < 0.13
    monkeypatch.setattr(PanelLd, "scatter", ExactLd.scatter)
    with collected_warnings():
        assert means()[1] > 0.2


def test_side_information_adds_power():
    def power(side):
        return np.mean([SIGNAL[select(scores(k, 3.5), side=side).selected].sum() for k in range(8)])

    assert power(3 * SIGNAL + np.random.default_rng(0).normal(size=P)) > 1.3 * power(None)


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_finds_clear_signals(name):
    side = 3 * SIGNAL + np.random.default_rng(0).normal(size=P)
    power, fdp = ak.power_and_fdp(select(filter=name, side=side, copies=1, fdr=0.25).selected, SIGNAL)
    assert power > 0.9 and fdp < 0.5


@pytest.mark.parametrize("options", [{}, {"statistic": "lcd"}, {"n_draws": 3}, {"copies": 1}, {"panel_size": 5000}])
def test_every_setting_finds_clear_signals(options):
    power, fdp = ak.power_and_fdp(select(**options).selected, SIGNAL)
    assert power > 0.9 and fdp < 0.3


def test_the_summary_says_how_the_ld_was_taken():
    assert "taken as the study's own" in select().summary()
    assert "a panel of 2,000" in select(ld=panel(0, 2000), panel_size=2000).summary()


def test_names_are_matched_in_any_order():
    z = pd.Series(scores(0), NAMES)
    side = pd.Series(np.arange(P), NAMES)
    sizes = pd.Series(np.linspace(0.99 * N, N, P), NAMES)
    blocks = [pd.DataFrame(BLOCK, part, part) for part in (NAMES[: P // 2], NAMES[P // 2 :])]
    plain = select(z, blocks, sizes, side=side)
    assert select(z, blocks, sizes[::-1], side=side[::-1]).to_frame().equals(plain.to_frame())

    shuffled = z.sample(frac=1, random_state=0)[:-1]
    found = set(shuffled.index[select(shuffled, blocks, sizes).selected])
    assert found >= set(NAMES[SIGNAL]) & set(shuffled.index) and len(found) <= SIGNAL.sum() + 3


def test_a_plain_matrix_goes_by_position_whatever_the_numbers_on_z():
    sorted_once = pd.Series(scores(0), np.random.default_rng(0).permutation(P))
    assert np.array_equal(select(sorted_once).W, select().W)


def test_one_feature_from_a_larger_study_costs_the_others_nothing():
    sizes = np.where(np.arange(P) == 0, 4 * N, N)
    assert SIGNAL[select(scores(0, 6.0), n=sizes).selected].sum() >= SIGNAL[select(scores(0, 6.0)).selected].sum() - 1


def test_twins_are_found_as_a_group():
    twice = np.repeat(np.arange(P), 2)
    result = select(scores(0)[twice], LD[np.ix_(twice, twice)], groups="auto")
    assert len(result.W) == P and set(result.selected) >= set(np.flatnonzero(SIGNAL))


@pytest.mark.parametrize("panel_size", [None, 100])
def test_crowds_of_exact_twins_survive_single_precision(panel_size):
    crowds = np.repeat(np.arange(4), 60)
    result = select(
        np.array([-0.5, 2, 8, 5])[crowds],
        LD[np.ix_(crowds, crowds)],
        1e6,
        panel_size=panel_size,
        groups=crowds,
        copies=20,
    )
    assert result.W.argmax() == 2


def test_the_ridge_accounts_for_the_noise_that_the_repair_of_a_rounded_matrix_adds():
    people = np.random.default_rng(0).multivariate_normal(np.zeros(P), LD, 40, method="cholesky")
    singular = np.corrcoef(people.T)
    (block,) = as_blocks(singular.round(2), pd.RangeIndex(P))
    reported = Reported(60 * singular[30], np.full(P, 1e9))  # a huge effect, without noise

    def inflation(ridge):
        return reconcile(ExactLd(block.corr, 1e9), reported, np.ones(P, bool), ridge=ridge).inflation

    assert inflation(block.ridge) < 1.2 and inflation(0) > 2


def test_workers_change_nothing():
    blocks = [BLOCK[:3, :3]] * 40
    z = np.random.default_rng(0).normal(0, 2, 120)
    assert np.array_equal(select(z, blocks, n_jobs=1).W, select(z, blocks, n_jobs=2).W)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"z": np.append(np.nan, scores(0)[1:])}, "z"),
        ({"ld": BLOCK}, "a row for each of the 60"),
        ({"ld": np.triu(LD)}, "not symmetric"),
        ({"ld": np.where(LD > 0.5, LD, 0)}, "not a correlation matrix"),
        ({"n": 0.5}, "n must be a number of samples"),
        ({"panel_size": True}, "panel_size must be a number of samples"),
        ({"ld": [BLOCK, BLOCK], "groups": np.arange(P) % 30}, "within one block"),
        ({"z": pd.Series(scores(0), NAMES), "ld": pd.DataFrame(BLOCK, NAMES[:30], NAMES[:30])}, "no row for"),
        ({"statistic": len}, "statistic must be one of"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        select(**arguments)


def test_lost_signs_and_a_wrong_order_get_a_warning():
    tight = 0.9 ** np.abs(np.subtract.outer(range(P), range(P)))
    rng = np.random.default_rng(0)
    z = rng.multivariate_normal(np.zeros(P), tight)
    select(z, tight)
    with pytest.warns(ak.KnockoffWarning, match="no z-score is negative"):
        select(np.abs(z), tight)
    with pytest.warns(ak.KnockoffWarning, match="z does not fit ld"):
        select(rng.permutation(z), tight)
