"""The default filter learns a shape with sharp edges, with any number of copies and without seeing a hidden sign."""

import runpy

import numpy as np
import pytest
from test_filtration import keeps_its_past

import adaknock as ak


@pytest.fixture(scope="module")
def designs(root):
    return runpy.run_path(str(root / "benchmarks" / "side_designs.py"))


@pytest.mark.parametrize(("shape", "copies"), [("thin_ring", 1), ("fine_chessboard", 1), ("chessboard", 5)])
def test_auto_gets_most_of_the_true_models_gain(designs, shape, copies):
    powers = []
    for seed in range(30):
        side, prior, strength = designs[shape](np.random.default_rng(seed))
        W, signal = designs["statistics"](prior, strength, copies, seed)
        odds = designs["true_odds"](np.abs(W), prior, strength, copies)
        results = [
            ak.adaptive_filter(W, side, filter=filter, random_state=seed, copies=copies, reveal_share=0)
            for filter in ("vanilla", "auto", lambda view, odds=odds: odds)
        ]
        powers.append([ak.power_and_fdp(result.selected, signal)[0] for result in results])
    vanilla, auto, best = np.mean(powers, axis=0)
    assert auto - vanilla > 0.75 * (best - vanilla)


@pytest.mark.parametrize("copies", [1, 5])
def test_hidden_signs_do_not_move_the_edges(designs, copies):
    side, prior, strength = designs["ring"](np.random.default_rng(0))
    W, _ = designs["statistics"](prior, strength, copies, 0)
    assert keeps_its_past(lambda w: ak.adaptive_filter(w, side, random_state=0, copies=copies).order, W, 0)


@pytest.mark.parametrize("damage", ["a third missing", "never both known", "five values"])
def test_edges_take_gaps_and_ties(designs, damage):
    rng = np.random.default_rng(0)
    side, prior, strength = designs["discs"](rng)
    W, _ = designs["statistics"](prior, strength, 1, 0)
    if damage == "a third missing":
        side[rng.random(side.shape) < 1 / 3] = np.nan
    elif damage == "never both known":
        side[np.arange(len(W)), rng.integers(2, size=len(W))] = np.nan
    else:
        side = np.floor(4.999 * side / side.max(axis=0))
    result = ak.adaptive_filter(W, side, random_state=0)
    assert result.prior[prior > 0.5].mean() > 1.5 * result.prior[prior < 0.5].mean()


@pytest.mark.parametrize("copies", [1, 5])
def test_auto_follows_a_soft_ring(designs, copies):
    test_auto_gets_most_of_the_true_models_gain(designs, "soft_ring", copies)


def test_a_ring_is_found_in_any_units(designs):
    side, prior, strength = designs["soft_ring"](np.random.default_rng(0))
    W, _ = designs["statistics"](prior, strength, 1, 0)
    plain, bent = (ak.adaptive_filter(W, u, random_state=0) for u in (side, np.exp(side * [-3, 1])))
    assert np.array_equal(plain.order, bent.order)


@pytest.mark.parametrize("damage", ["a column twice", "three values", "few complete rows"])
def test_a_ring_takes_degenerate_columns(designs, damage):
    side, prior, strength = designs["soft_ring"](np.random.default_rng(0))
    W, _ = designs["statistics"](prior, strength, 1, 0)
    if damage == "a column twice":
        side = side[:, [0, 0, 1]]
    elif damage == "three values":
        side = np.clip(np.round(side / 1.6), -1, 1)
    else:
        side[50:, 0] = np.nan
    assert np.isfinite(ak.adaptive_filter(W, side, random_state=0).prior).all()
