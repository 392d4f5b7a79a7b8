"""Several copies: the three things that the guarantee rests on, each with a twin that cheats."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso
from test_filtration import keeps_its_past

import adaknock as ak
from adaknock.filters.adaptive import FILTERS
from adaknock.filtration.contest import Contest
from adaknock.gwas.cohorts import mosaic_model
from adaknock.knockoffs import hmm, markov
from adaknock.selection.samplers import as_sampler
from adaknock.simulations.designs import two_group_statistics
from adaknock.statistics import lineups, statistic

pytestmark = pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")

# A statistic cannot tell which column is real.

COPIES = 3
SINGLES = np.arange(18)
GROUPS = np.repeat(np.arange(9), [1, 2, 3] * 3)


def favours_early_places(first, second, y, copies):
    return np.abs(y @ np.hstack([first, *second])) * np.repeat(1 / np.arange(1, copies + 2), first.shape[1])


STATISTICS = ["lcd", "mlr", Lasso(0.02), favours_early_places]


def near_copies(dtype):
    "Rare 0/1 columns, whose copies differ from them in a few samples or in none."
    rng = np.random.default_rng(0)
    common = rng.random((120, 18)) < 0.15
    tables = common ^ (rng.random((COPIES + 1, 120, 18)) < np.tile([0.003, 0.01, 0.2], 6))
    tables[2, :, 2] = tables[0, :, 2]  # a strong signal that one of its copies repeats
    tables[:, :, 17] = tables[0, :, 17]  # its own knockoff
    y = 3 * tables[0][:, [2, 5, 8]].sum(axis=1) + rng.normal(size=120)
    return tables.astype(dtype), y


def with_gaps():
    rng = np.random.default_rng(1)
    tables = rng.lognormal(size=(COPIES + 1, 120, 18))
    y = np.log(tables[0, :, :6]).sum(axis=1) + rng.normal(size=120)
    tables[:, rng.random((120, 18)) < 0.1] = np.nan
    return tables, y


DATA = {"int8": near_copies(np.int8), "binary floats": near_copies(float), "skewed, with gaps": with_gaps()}


def is_blind(tables, y, how, group):
    "Whether shuffling each lineup keeps every magnitude, and moves the win along with the winning column."

    def W(source):
        shuffled = np.take_along_axis(tables, source[group].T[:, None, :], axis=0)
        return ak.knockoff_statistic(shuffled[0], shuffled[1:], y, how, np.arange(18), random_state=3, groups=group)

    in_order = np.tile(np.arange(COPIES + 1), (group.max() + 1, 1))
    as_real = np.array([W(np.roll(in_order, -table, axis=1)) for table in range(COPIES + 1)])
    magnitude = np.abs(as_real[0])
    source = np.random.default_rng(4).permuted(in_order, axis=1)
    return (
        magnitude.any()
        and (np.abs(as_real) == magnitude).all()
        and np.array_equal((as_real > 0).sum(axis=0), magnitude > 0)
        and np.array_equal(W(source), as_real[source[:, 0], np.arange(len(source))])
    )


@pytest.mark.parametrize("how", STATISTICS)
@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("group", [SINGLES, GROUPS], ids=["singles", "groups"])
def test_shuffling_a_lineup_moves_only_its_winner(how, data, group):
    assert is_blind(*DATA[data], how, group)


@pytest.mark.parametrize("how", ["lcd", "mlr"])
@pytest.mark.parametrize("data", ["int8", "binary floats"])
def test_a_winner_with_an_identical_rival_is_a_tie(how, data):
    tables, y = DATA[data]
    W = ak.knockoff_statistic(tables[0], tables[1:], y, how, random_state=0)
    assert W[2] == W[17] == 0 and W[5] > 0 and W[8] > 0


def test_a_twin_that_keeps_the_real_column_first_is_caught(monkeypatch):
    def unshuffled(tables, group, rng):
        in_order = np.tile(np.arange(len(tables)), (group.max() + 1, 1))
        return lineups.Lineups(in_order, in_order)

    monkeypatch.setattr(statistic, "line_up", unshuffled)
    assert not is_blind(*DATA["skewed, with gaps"], "mlr", SINGLES)


@pytest.mark.parametrize("group", [SINGLES, GROUPS], ids=["singles", "groups"])
def test_a_twin_that_tells_identical_columns_apart_is_caught(monkeypatch, group):
    def unshared(*arguments):
        found = lineups.line_up(*arguments)
        return replace(found, rank=found.table)

    monkeypatch.setattr(statistic, "line_up", unshared)
    assert not is_blind(*DATA["int8"], "lcd", group)


def test_a_twin_that_adds_up_signed_statistics_is_caught(monkeypatch):
    def signed_sum(scores, margin):
        return Contest.from_signed(np.bincount(GROUPS, lineups.decide(scores, margin).W), COPIES)

    monkeypatch.setattr(statistic, "summed", lambda scores, group: scores)
    monkeypatch.setattr(statistic, "decide", signed_sum)
    assert not is_blind(*DATA["skewed, with gaps"], "lcd", GROUPS)


# A filter cannot see a hidden winner.


def ignores_hidden_winners(filter_for):
    position = np.arange(240)
    W, _ = two_group_statistics(0.8 * np.exp(-position / 60), random_state=0, copies=4)

    def order_of(W):
        return ak.adaptive_filter(W, position, filter=filter_for(W), random_state=0, copies=4, batch=0.25).order

    return keeps_its_past(order_of, W, seed=1)


@pytest.mark.parametrize("name", FILTERS)
def test_a_filters_order_does_not_depend_on_hidden_winners(name):
    assert ignores_hidden_winners(lambda W: name)


def test_a_filter_that_peeks_is_caught():
    assert not ignores_hidden_winners(lambda W: lambda view: W)


# The copies are jointly exchangeable.

SITES = 3
TINY = ak.HMMSampler(
    [0.3, 0.7],
    [[[0.8, 0.2], [0.1, 0.9]], [[0.6, 0.4], [0.25, 0.75]]],
    [[[0.9, 0.1], [0.2, 0.8]], [[0.7, 0.3], [0.05, 0.95]], [[0.85, 0.15], [0.4, 0.6]]],
)


def patterns(*shape):
    "Every array of zeros and ones with this shape, side by side along a last axis."
    return np.array(list(product([0, 1], repeat=np.prod(shape))), np.uint16).T.reshape(*shape, -1).copy()


def exact_chance(draw, outcome):
    """Of each `outcome` of a kernel that turns a uniform number into a 0 or a 1 at each step.

    All other steps are forced to their outcomes, and bisection finds the number at which this one flips.
    """
    forced = outcome * (1 - 1e-12)
    chance = 1.0
    for step in np.ndindex(outcome.shape[:-1]):
        flip = np.full(outcome.shape[-1], 0.5)
        for digit in range(2, 45):
            uniform = forced.copy()
            uniform[step] = flip
            flip += np.where(draw(uniform)[step] == 1, -1, 1) * 0.5**digit
        chance = chance * np.where(outcome[step] == 1, 1 - flip, flip)
    return chance


def joint_law(chain_copies):
    "Of the symbols and two copies, by site and table, from the very kernels that the sampler runs."
    X, Z = patterns(2, SITES)
    posterior = exact_chance(lambda uniform: TINY._hidden_paths(X, 0, uniform), Z).reshape(8, 8)
    emitted = exact_chance(lambda uniform: hmm._emit(X, TINY._cumulative, uniform), Z).reshape(8, 8)
    path = np.einsum("a,ab,bc->abc", TINY.initial, *TINY.transition).ravel()

    real, *fakes = patterns(3, SITES)
    copied = exact_chance(lambda uniform: chain_copies(real, uniform), np.stack(fakes, axis=1)).reshape(8, 8, 8)
    law = np.einsum("x,xz,zab,au,bv->xuv", path @ emitted, posterior, copied, emitted, emitted, optimize=True)
    return law.reshape([2] * 3 * SITES)


def largest_change(law):
    "Under any permutation of the three symbols at one site."
    changes = []
    for site, shuffle in product(range(SITES), permutations(range(3))):
        axes = np.arange(3 * SITES).reshape(3, SITES)
        axes[:, site] = axes[shuffle, site]
        changes.append(np.abs(law.transpose(axes.ravel()) - law).max())
    return max(changes)


def test_the_law_of_a_tiny_hmm_and_its_copies_is_exchangeable():
    law = joint_law(lambda Z, uniform: markov.chain_knockoffs(Z, TINY.initial, TINY.transition, uniform))
    assert abs(law.sum() - 1) < 1e-9 and largest_change(law) < 1e-10

    X = TINY.simulate(200_000, random_state=0)
    symbols = np.hstack([X, *TINY.sample(X, random_state=0, copies=2)]).astype(int)
    counts = np.bincount(symbols @ 2 ** np.arange(9)[::-1], minlength=512)
    expected = 200_000 * law.ravel()
    assert ((counts - expected) ** 2 / expected).sum() < 511 + 4 * np.sqrt(2 * 511)  # the sampler follows that law


def test_the_law_of_separate_draws_is_not():
    def separately(Z, uniform):
        one_by_one = [np.ascontiguousarray(own) for own in np.split(uniform, 2, axis=1)]
        return np.hstack([markov.chain_knockoffs(Z, TINY.initial, TINY.transition, own) for own in one_by_one])

    law = joint_law(separately)
    assert abs(law.sum() - 1) < 1e-9 and largest_change(law) > 1e-4


ROWS = 30_000
PAIRS = np.arange(8) // 2


def chain(rows=ROWS):
    return ak.ranked_study(rows, 8, 1, correlation=0.7, random_state=0).X


def named(name, X, group):
    sampler = as_sampler(name).fit(pd.DataFrame(X), group, np.empty((len(X), 0)))
    return X, group, lambda seed, copies: sampler.for_copies(copies).sample(seed, check=False).tables[1:]


def sticky(sampler):
    stay = 0.7 * np.eye(3) + 0.1
    model = ak.HMMSampler([1 / 3] * 3, [stay] * 7, [np.eye(3) if sampler == "markov" else 0.94 * np.eye(3) + 0.02] * 8)
    X = model.simulate(ROWS, random_state=0)
    if sampler == "markov":
        return X, np.arange(8), lambda seed, m: ak.markov_knockoffs(X, model.initial, model.transition, seed, copies=m)
    return X, np.arange(8), lambda seed, m: ak.hmm_knockoffs(X, *map(vars(model).get, PARTS), seed, copies=m)


def genotypes(group):
    model = ak.HaplotypeModel([0.3] * 8, [[0.5, 0.5]] * 8, [[0.03, 0.97]] * 8)
    X = model.simulate(ROWS, random_state=0)
    return X, group, lambda seed, copies: ak.genotype_knockoffs(X, model, group, seed, copies=copies)[1]


PARTS = ["initial", "transition", "emission"]
SAMPLERS = {
    "gaussian": lambda: named("gaussian", chain(), np.arange(8)),
    "gaussian groups": lambda: named("gaussian", chain(), PAIRS),
    "copula": lambda: named("copula", np.floor(np.exp(chain() / 2) * 2), np.arange(8)),
    "copula groups": lambda: named("copula", np.floor(np.exp(chain() / 2) * 2), PAIRS),
    "factor": lambda: named("factor", np.exp(chain() / 3), np.arange(8)),
    "fixed": lambda: named("fixed", chain(200), np.arange(8)),
    "fixed groups": lambda: named("fixed", chain(200), PAIRS),
    "markov": lambda: sticky("markov"),
    "hmm": lambda: sticky("hmm"),
    "genotypes": lambda: genotypes(np.arange(8)),
    "genotype clusters": lambda: genotypes(PAIRS),
}


def change_in_correlations(tables, group):
    "The largest, over the rotations of any one group's blocks."
    tables = np.array(tables, float)
    before = np.corrcoef(np.hstack(tables).T)
    changes = []
    for number, turn in product(np.unique(group), range(1, len(tables))):
        turned = np.where(group == number, np.roll(tables, turn, axis=0), tables)
        changes.append(np.abs(np.corrcoef(np.hstack(turned).T) - before).max())
    return max(changes)


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_sampler_makes_joint_copies_which_separate_draws_are_not(name):
    X, group, draw = SAMPLERS[name]()
    joint = change_in_correlations([X, *draw(0, 3)], group)
    separate = change_in_correlations([X, *(np.reshape(draw(seed, 1), X.shape) for seed in range(3))], group)
    assert joint < (1e-9 if name.startswith("fixed") else 0.03) and separate > 0.06


def test_many_copies_of_a_long_chromosome_keep_its_frequencies():
    model = mosaic_model(1500, random_state=0)
    real, fakes = ak.genotype_knockoffs(model.simulate(256, 0), model, np.arange(1500) // 3, 0, copies=20)
    changed = (fakes != real).mean(axis=(1, 2))
    between = (fakes[1:] != fakes[0]).mean(axis=(1, 2))
    assert np.abs(fakes.mean(axis=(1, 2)) - real.mean()).max() < 0.005
    assert changed.min() > 0.01 and abs(changed.mean() / between.mean() - 1) < 0.03
