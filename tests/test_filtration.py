"""No filter may see a hidden sign, and every filter holds the FDR."""

import gc

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr
from sklearn.naive_bayes import GaussianNB

import adaknock as ak
from adaknock.simulations.designs import two_group_statistics

FILTERS = {
    **{name: name for name in ("vanilla", "glm", "gam", "auto")},
    "forest": ak.PredictiveFilter("forest", trees=20),
    "three classes": ak.PredictiveFilter("gam", three_class=True),
    "classifier": GaussianNB(),
    **{f"em {model}": ak.EMFilter(model, trees=10) for model in ("glm", "penalised", "gam", "forest")},
}


def problem(seed, p=300, threshold=1.2):
    rng = np.random.default_rng(seed)
    side = pd.DataFrame({"u": rng.uniform(size=p), "v": rng.normal(size=p), "kind": rng.choice(list("abc"), p)})
    W, signal = two_group_statistics(expit(2 - 9 * side.u + (side.kind == "a")), 2.7, threshold, seed)
    side.loc[rng.random(p) < 0.1, "v"] = np.nan
    return W, signal, side


def keeps_its_past(order_of, W, seed):
    "Whether shuffling the signs hidden at step k leaves the first k + 1 reveals as they were."
    rng, order = np.random.default_rng(seed), order_of(W)
    for k in np.linspace((W == 0).sum(), len(W) - 20, 5).astype(int):
        other = W.copy()
        other[order[k:]] = np.abs(W[order[k:]]) * rng.permutation(np.sign(W[order[k:]]))
        if not np.array_equal(order_of(other)[: k + 1], order[: k + 1]):
            return False
    return True


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("ties", [False, True])
def test_hidden_signs_do_not_move_the_order(name, ties):
    W, _, side = problem(1)
    W = np.round(W, 1) if ties else W
    assert keeps_its_past(lambda w: ak.adaptive_filter(w, side, filter=FILTERS[name], random_state=0).order, W, 0)


@pytest.mark.parametrize("seed", range(6))
def test_hidden_signs_do_not_move_the_tuning_of_auto(seed):
    W, _, side = problem(seed, 500, threshold=[0, 1.2][seed % 2])
    options = {"random_state": 0, "batch": 1 if seed < 2 else None}
    assert ak.adaptive_filter(W, side, **options).side_report.used["u"]
    assert keeps_its_past(lambda w: ak.adaptive_filter(w, side, **options).order, W, seed)


def test_hidden_sides_do_not_move_the_order_of_adapt():
    W, _, side = problem(2, threshold=0)
    assert keeps_its_past(lambda w: ak.adapt(ndtr(-np.round(w, 6)), side.u, random_state=0).order, W.round(6), 0)


def test_the_property_catches_a_filter_that_peeks():
    def order_of(w):
        return ak.adaptive_filter(w, filter=lambda view: view.magnitude + 0.05 * np.sign(w), random_state=0).order

    assert not keeps_its_past(order_of, problem(1)[0], 0)


def test_nothing_in_the_view_leads_to_a_hidden_sign():
    W, _, side = problem(3)

    def spy(view):
        reached, seen = [view], set()
        while reached:
            item = reached.pop()
            if isinstance(item, np.ndarray):
                assert item.base is None and not item.flags.writeable
                assert (
                    item.shape != W.shape
                    or not np.array_equal(np.sign(1.0 * item[view.hidden]), np.sign(W[view.hidden]))
                    or not view.hidden_negatives
                )
            elif id(item) not in seen and not isinstance(item, type):
                seen.add(id(item))
                reached += gc.get_referents(item)
        assert not view.sign[view.hidden].any()
        return view.magnitude

    ak.adaptive_filter(W, side, filter=spy)


def excess_fdr(filter, kind, trials):
    "The mean FDP's distance above the level 0.2, in standard errors."
    fdps = []
    for seed in range(trials):
        W, signal, side = problem(seed, 150)
        if kind == "no signal":
            W, signal = two_group_statistics(np.zeros(150), random_state=seed)
        if kind == "useless":
            side = side.sample(frac=1, random_state=seed, ignore_index=True)
        if kind == "misleading":  # large nulls just where the signals are not
            W = np.where(~signal & (side.u > 0.7), 4 * W, W)
        chosen = ak.adaptive_filter(W, side[["u"]], 0.2, filter(W), random_state=seed).selected
        fdps.append(ak.power_and_fdp(chosen, signal)[1])
    return (np.mean(fdps) - 0.2) / (np.std(fdps) / np.sqrt(trials) + 1e-9)


@pytest.mark.parametrize("kind", ["no signal", "useless", "misleading"])
@pytest.mark.parametrize("name", ["vanilla", "glm", "gam", "forest", "em gam", "auto"])
def test_fdr_is_held(name, kind):
    assert excess_fdr(lambda W: FILTERS[name], kind, 60) < 2.5


@pytest.mark.parametrize("kind", ["no signal", "useless", "misleading"])
def test_the_fdr_check_catches_a_filter_that_peeks(kind):
    assert excess_fdr(lambda W: lambda view: view.magnitude + np.sign(W) / 3, kind, 60) > 2.5


@pytest.mark.parametrize("name", FILTERS)
def test_units_change_no_selection(name):
    W, _, side = problem(4)
    moved = side.assign(u=1e4 * side.u - 37, v=side.v / 1000 + 5)
    plain, scaled = (
        ak.adaptive_filter(*a, filter=FILTERS[name], random_state=0) for a in [(W, side), (1000 * W, moved)]
    )
    assert len(plain.select(0.2)) and np.array_equal(plain.levels, scaled.levels)


def test_auto_ignores_any_monotone_change_of_scale():
    W, _, side = problem(5)
    plain = ak.adaptive_filter(W, side, random_state=0)
    bent = ak.adaptive_filter(W**3, side.assign(u=10 ** (-300 * side.u)), random_state=0)
    assert np.array_equal(plain.order, bent.order)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("W", [[0.0] * 8, [-1.0] * 8, [2.0] * 8, [1.0], [1, -1], [0, 0, 3, -1, 1e300, 1e-300, 0, 2]])
def test_degenerate_statistics_give_an_explained_empty_result(name, W):
    result = ak.adaptive_filter(W, np.arange(len(W)), filter=FILTERS[name], random_state=0)
    assert not len(result.selected) and sorted(result.order) == list(range(len(W)))
    assert any(reason in result.summary() for reason in ("Every W is zero", "No W is positive", "at least 10 features"))


@pytest.mark.filterwarnings("ignore:side column 'unique' has another word in every row")
def test_auto_takes_any_side_column():
    W, _, side = problem(6)
    rng, p = np.random.default_rng(0), len(W)
    odd = side.assign(
        constant=1,
        empty=np.nan,
        unique=[f"id{j}" for j in range(p)],
        once=np.where(np.arange(p) == 3, 1.0, np.nan),
        infinite=np.where(rng.random(p) < 0.1, np.inf, rng.random(p)),
        flag=pd.array(rng.choice([True, False, None], p), "boolean"),
        date=pd.Timestamp("2020") + pd.to_timedelta(rng.integers(900, size=p), "D"),
        three=rng.integers(3, size=p),
    )
    for columns in [list(odd), *([name] for name in odd)]:
        result = ak.adaptive_filter(W, odd[columns], 0.2, random_state=0)
        assert len(result.selected) > 20
    assert ak.adaptive_filter(W, odd).plot("prior").get_xlabel() == "u"
