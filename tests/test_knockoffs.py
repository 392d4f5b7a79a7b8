"""Knockoffs are exchangeable with their features."""

from functools import partial

import numpy as np
import pytest
from scipy.linalg import toeplitz

import adaknock as ak
from adaknock.knockoffs import hmm


@pytest.mark.parametrize("method", ["mvr", "maxent", "sdp", "equi"])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("block_size", [2000, 3])
def test_joint_covariance_also_with_the_seed_that_made_x(method, known, block_size):
    corr, scale = toeplitz(0.5 ** np.arange(8)), 10.0 ** np.arange(-4, 4)
    X = 3 + scale * (np.random.default_rng(0).standard_normal((40_000, 8)) @ np.linalg.cholesky(corr).T)
    moments = (3, corr * np.outer(scale, scale)) if known else (None, None)
    sampler = ak.GaussianSampler(*moments, method, block_size=block_size)
    both = (np.hstack([X, sampler.sample(X, 0)]) - 3) / np.tile(scale, 2)
    cross = corr - np.diag(sampler.s_)
    np.testing.assert_allclose(both.T @ both / len(X), np.block([[corr, cross], [cross, corr]]), atol=0.03)
    assert sampler.s_.min() > 0.15


def test_group_knockoffs_match_between_groups():
    corr, group = toeplitz(0.9 ** np.arange(9)), np.arange(9) // 3
    X = np.random.default_rng(0).multivariate_normal(np.zeros(9), corr, 40_000)
    Xk = ak.GaussianSampler(0, corr, groups=group).sample(X, 0)
    np.testing.assert_allclose(Xk.T @ Xk / len(X), corr, atol=0.03)
    np.testing.assert_allclose((X.T @ Xk / len(X) - corr)[group[:, None] != group], 0, atol=0.03)
    assert np.diag(X.T @ Xk).mean() < np.diag(X.T @ ak.gaussian_knockoffs(X, 0, corr, random_state=0)).mean()


def test_constant_and_duplicated_columns_work_with_more_features_than_samples():
    X = np.random.default_rng(0).normal(size=(40, 100))
    X[:, 3], X[:, 5] = 2.0, X[:, 4]
    with pytest.warns(ak.KnockoffWarning) as caught:
        Xk = ak.gaussian_knockoffs(X, random_state=0)
    assert [str(w.message).split(": ")[-1] for w in caught] == ["3", "4, 5"]
    assert list(np.flatnonzero((X == Xk).all(axis=0))) == [3, 4, 5]


def short_model():
    rng = np.random.default_rng(0)
    transition, emission = rng.dirichlet([0.4] * 3, (3, 3)), rng.dirichlet([0.4] * 2, (4, 3))
    transition[1, 0], emission[2, 1] = [0, 0.3, 0.7], [1, 0]
    return ak.HMMSampler([0.6, 0.4, 0], transition, emission)


def test_hmm_knockoffs_survive_every_single_swap(swap_p_value):
    X = short_model().simulate(300_000, 0)
    Xk = short_model().sample(X, 0)
    assert min(swap_p_value(X, Xk, [site]) for site in range(4)) > 1e-3


def test_the_swap_test_catches_a_sampler_that_keeps_no_track(swap_p_value, monkeypatch):
    def broken(Z, initial, transition, uniform, real=hmm.chain_knockoffs):
        return real(Z, initial, 0.8 * transition + 0.2 / 3, uniform)

    monkeypatch.setattr(hmm, "chain_knockoffs", broken)
    X = short_model().simulate(300_000, 0)
    assert min(swap_p_value(X, short_model().sample(X, 0), [site]) for site in range(4)) < 1e-6


def test_a_long_chain_is_stable_and_the_same_on_any_number_of_threads():
    sticky = np.broadcast_to(0.85 * np.eye(3) + 0.05, (100_000, 3, 3))
    model = partial(ak.HMMSampler, np.ones(3) / 3, sticky[1:], sticky)
    X = model().simulate(70, 0)
    one, two = (model(n_jobs=jobs).sample(X, 1) for jobs in (1, 2))
    assert np.array_equal(one, two)
    agreements = [(a[:, -9000:-1] == b[:, -8999:]).mean() for a in (X, one) for b in (X, one)]
    assert np.ptp(agreements) < 0.005 and (X != one).mean() > 0.1


def test_hmm_errors_name_the_site():
    start, step, emit = [1, 0], np.array([np.eye(2)] * 2), np.array([np.eye(2)] * 3)
    with pytest.raises(ValueError, match="row 1 .* probability zero .* site 2"):
        ak.hmm_knockoffs([[0, 0, 0], [0, 0, 1]], start, step, emit)
    with pytest.raises(ValueError, match="X has 2 at site 1"):
        ak.hmm_knockoffs([[0, 2, 0]], start, step, emit)
    with pytest.raises(ValueError, match="transition at site 1, state 0 .* sums to 0.5"):
        ak.hmm_knockoffs([[0, 0, 0]], start, step * [[[1]], [[0.5]]], emit)
    with pytest.raises(ValueError, match=r"transition must have shape \(2, 2, 2\)"):
        ak.hmm_knockoffs([[0, 0, 0]], start, emit, emit)
    assert ak.hmm_knockoffs([[0]], start, step[:0], emit[:1]).tolist() == [[0]]
