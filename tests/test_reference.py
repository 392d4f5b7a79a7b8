"""Agreement with other implementations, where their results are at hand."""

import numpy as np
import pandas as pd
import pytest

import adaknock as ak


@pytest.mark.parametrize(
    ("simulation", "filter", "least"),  # the authors' power at 0.1 and 0.2 less 0.03, and our own targets
    [
        (1, "glm", [0.28, 0.432]),
        (1, "gam", [0.307, 0.45]),
        (1, "em", [0.447, 0.626]),
        (1, "auto", [0.56, 0.65]),
        (2, "auto", [0.3, 0.4]),
    ],
)
def test_power_on_the_authors_trials(reference, simulation, filter, least):
    data = np.load(reference / f"simulation{simulation}.npz")
    results = [ak.adaptive_filter(W, data["side"], filter=filter, random_state=k) for k, W in enumerate(data["W"])]
    power, fdp = np.mean([[ak.power_and_fdp(r.select(q), data["beta"] != 0) for q in (0.1, 0.2)] for r in results], 0).T
    assert (power >= least).all() and (fdp <= [0.1, 0.2]).all()


def test_p_value_methods_agree_with_r(reference):
    pvalues, signal = (
        pd.read_csv(reference / "simulation1_pvalues.csv"),
        np.load(reference / "simulation1.npz")["beta"] != 0,
    )
    theirs = pd.read_csv(reference / "simulation1_pvalue_methods.csv")
    for row in theirs.query("method != 'adapt'").itertuples():
        chosen = signal[getattr(ak, row.method)(pvalues[f"trial_{row.trial}"], fdr=row.fdr)]
        assert (chosen.sum(), (~chosen).sum()) == (row.true, row.false)
    results = [ak.adapt(column, np.arange(900), random_state=0) for _, column in pvalues.items()]
    for level in (0.2, 0.3):
        expected = theirs.query("method == 'adapt' and fdr == @level")["true"].mean()
        assert np.mean([signal[r.select(level)].sum() for r in results]) == pytest.approx(expected, rel=0.25)


def test_simulation_2_has_the_authors_layout(reference):
    theirs, ours = np.load(reference / "simulation2.npz"), ak.simulation2(n=5)
    assert np.array_equal(ours.side, theirs["side"]) and np.array_equal(ours.signal, theirs["beta"] != 0)
