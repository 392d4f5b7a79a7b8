"""The haplotype kernels draw from the laws that dense, literal algorithms give."""

import os
import subprocess
import sys
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.stats import chi2

import adaknock as ak
from adaknock.gwas.knockoffs import complete_calls, emit_calls
from adaknock.gwas.path_copies import path_knockoffs
from adaknock.gwas.paths import JUMPED, LANES, sample_paths

K = 3
LEVEL = 1e-4


def random_model(p, rng, K=K):
    return ak.HaplotypeModel(rng.uniform(0.05, 0.6, p), rng.dirichlet([3] * K, p), rng.beta(0.6, 0.6, (p, K)))


def transitions(model):
    r = model.jump.astype(float)[:, None, None]
    return (1 - r) * np.eye(model.alpha.shape[1]) + r * model.alpha[:, None, :]


def fit_p_value(draws, law):
    "Of a chi-square test. `draws` has a row for each axis of `law`. The rarest outcomes are pooled."
    counts = np.bincount(np.ravel_multi_index(tuple(draws), law.shape), minlength=law.size)
    expected = law.ravel() * counts.sum()
    cell = np.where(expected < 10, expected.argmin(), np.arange(law.size))
    counts, expected = (np.bincount(cell, values)[np.unique(cell)] for values in (counts, expected))
    return chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts) - 1)


# The paths are a draw from the posterior.


def dense_steps(model, calls):
    "For each site, the chance of going from one pair of ancestors to another and seeing the call."
    for Q, theta, call in zip(transitions(model), model.theta.astype(float), calls, strict=True):
        allele = [1 - theta, theta]
        emission = sum(np.kron(allele[a], allele[b]) for a in (0, 1) for b in (0, 1) if call in (a + b, -1))
        yield np.kron(Q, Q) * emission


@pytest.mark.parametrize(("p", "first"), [(3, 0), (32, 29), (33, 30), (70, 31), (70, 62)])
def test_three_sites_of_a_path_follow_the_posterior(p, first):
    rng = np.random.default_rng(0)
    model = random_model(p, rng)
    calls = rng.integers(-1, 3, p)
    steps = list(dense_steps(model, calls))
    before = np.linalg.multi_dot([np.eye(K * K), *steps[: first + 1]])[0]
    after = np.linalg.multi_dot([np.eye(K * K), np.eye(K * K), *steps[first + 3 :]]).sum(axis=1)
    law = np.einsum("a,ab,bc,c->abc", before, steps[first + 1], steps[first + 2], after)

    paths = [sample_paths(np.tile(calls[:, None], LANES), model, rng) for _ in range(800)]
    Z = np.concatenate([block.ancestors[first : first + 3] for block in paths], axis=2)
    assert fit_p_value(Z[:, 0] * K + Z[:, 1], law / law.sum()) > LEVEL
    np.testing.assert_allclose(paths[0].log_likelihood, np.log(law.sum()), rtol=1e-5)


def test_calls_that_the_model_all_but_rules_out_keep_their_likelihood():
    rng = np.random.default_rng(0)
    model = ak.HaplotypeModel(rng.choice([0, 0.1, 1], 100), rng.dirichlet([0.05] * K, 100), rng.random((100, K)) < 0.5)
    G = rng.integers(-1, 3, (100, 5))
    for calls, found in zip(G.T, sample_paths(G, model, rng).log_likelihood, strict=True):
        belief = np.eye(K * K)[0]
        expected = 0
        for step in dense_steps(model, calls):
            belief = belief @ step
            expected += np.log(belief.sum())
            belief /= belief.sum()
        assert found == pytest.approx(expected, abs=1e-3)


# The copies of a path are jointly exchangeable with it.


def shuffled(law, start, stop, order):
    "`law` with the path and its two copies in another `order`, at the sites from `start` up to `stop`."
    axes = np.arange(law.ndim).reshape(3, -1)
    axes[:, start:stop] = axes[order, start:stop]
    return law.transpose(axes.ravel())


def law_with_two_copies(model, bounds):
    "Of a path and its copies, an axis for each site of each, by conditioning on everything drawn so far."
    p = len(model.jump)
    states = np.indices([K] * 3 * p, sparse=True)
    Q = transitions(model)
    law = Q[0][0, states[0]]
    for j in range(1, p):
        law = law * Q[j][states[j - 1], states[j]]
    for start, stop in pairwise(bounds):
        sites = tuple(range(start, stop))
        conditional = law / law.sum(axis=sites, keepdims=True)
        law = law * shuffled(conditional, start, stop, (1, 0, 2)) * shuffled(conditional, start, stop, (2, 1, 0))
    return law / law.sum()


@pytest.mark.parametrize("bounds", [[0, 1, 2, 3, 4], [0, 3, 4], [0, 1, 3, 4], [0, 2, 4], [0, 4]], ids=str)
def test_copies_of_paths_follow_an_exchangeable_law(bounds):
    rng = np.random.default_rng(0)
    model = random_model(4, rng)
    law = law_with_two_copies(model, bounds)
    for cluster, order in product(pairwise(bounds), [(1, 0, 2), (1, 2, 0)]):
        assert np.abs(shuffled(law, *cluster, order) / law - 1).max() < 1e-5

    chain = law.reshape(K**4, -1).sum(axis=1)
    Z = np.array(np.unravel_index(rng.choice(K**4, 1_000_003, p=chain), [K] * 4), np.uint8)
    Zk = path_knockoffs(Z, np.array(bounds), model, 2, rng)
    assert Zk.shape == (2, *Z.shape) and Zk.flags.c_contiguous
    assert fit_p_value(np.vstack([Z, *Zk]), law) > LEVEL


def test_calls_are_two_independent_alleles_and_independent_of_their_neighbours():
    rng = np.random.default_rng(0)
    model = random_model(2, rng)
    first, second = rng.integers(K, size=(2, 2, 500_001), dtype=np.uint8)
    a = model.theta[:, :, None].astype(float)
    b = model.theta[:, None, :].astype(float)
    at_site = np.stack([(1 - a) * (1 - b), a * (1 - b) + (1 - a) * b, a * b], axis=-1) / K**2
    G = emit_calls(first, second, model, rng)
    draws = np.stack([first, second, G], axis=1)
    assert fit_p_value(draws.reshape(6, -1), np.multiply.outer(*at_site)) > LEVEL
    assert fit_p_value([*draws[0, :, :-1:2], *draws[0, :, 1::2]], np.multiply.outer(at_site[0], at_site[0])) > LEVEL


# A chance of one in a million is honoured.

SITES = 20_000
RARE = ak.HaplotypeModel(np.zeros(SITES), np.full((SITES, 2), 0.5), np.tile([0, 1], (SITES, 1)))


def is_poisson(count, mean):
    return abs(count - mean) < 4 * np.sqrt(mean)


@pytest.mark.parametrize("ancestor", [0, 1])
def test_rare_alleles(ancestor):
    rng = np.random.default_rng(0)
    Z = np.full((SITES, 500), ancestor, np.uint8)
    count = sum(np.count_nonzero(emit_calls(Z, Z, RARE, rng) != 2 * ancestor) for _ in range(20))
    assert is_poisson(count, 20 * 2 * Z.size * 1e-6)


def test_rare_jumps_in_paths():
    rng = np.random.default_rng(0)
    G = np.full((SITES, LANES), -1, np.int8)
    count = sum(np.count_nonzero(sample_paths(G, RARE, rng).states[1:] >= JUMPED) for _ in range(40))
    assert is_poisson(count, 40 * 2 * G.size * 1e-6)


def test_rare_jumps_in_copies():
    rng = np.random.default_rng(0)
    Z = np.zeros((SITES, 500), np.uint8)
    count = 0
    for _ in range(40):
        (Zk,) = path_knockoffs(Z, np.array([0, SITES]), RARE, 1, rng)
        count += np.count_nonzero(Zk[1:] != Zk[:-1])
    assert is_poisson(count, 40 * Z.size * 1e-6 / 2)  # half of the jumps land where they left


# Shapes, mistakes and seeds.


@pytest.mark.parametrize(("n", "p", "states"), [(1, 1, 1), (33, 2, 2), (129, 33, 5), (40, 40, 64)])
def test_any_number_of_people_sites_and_ancestors(n, p, states):
    rng = np.random.default_rng(0)
    G = rng.integers(-1, 3, (n, p))
    model = ak.fit_fastphase(G, states, rounds=4, random_state=0)
    real, fakes = ak.genotype_knockoffs(G, model, np.arange(p) // 3, random_state=0, copies=2)
    assert fakes.shape == (2, n, p) and np.isin([real, *fakes], [0, 1, 2]).all()
    assert np.array_equal(real[G >= 0], G[G >= 0])


def test_blocks_that_do_not_fit_the_model_are_refused():
    rng = np.random.default_rng(0)
    model = random_model(4, rng)
    Z = np.zeros((4, 10), np.uint8)
    for mistake, cause in [
        (lambda: sample_paths(np.zeros((5, 10), np.int8), model, rng), "4 sites"),
        (lambda: sample_paths(np.zeros((4, LANES + 1), np.int8), model, rng), "up to 128 people"),
        (lambda: path_knockoffs(Z, np.array([0, 3]), model, 1, rng), "must both cover"),
        (lambda: path_knockoffs(Z + JUMPED, np.array([0, 4]), model, 1, rng), "marks of jumps"),
        (lambda: emit_calls(Z, Z + K, model, rng), "below 3"),
        (lambda: complete_calls(np.zeros((4, 9), np.int8), Z, Z, model, rng), "one shape"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mistake()


FINGERPRINT = """
import sys, zlib
import numpy as np
import adaknock as ak
from adaknock.gwas.cohorts import mosaic_model
from adaknock.gwas.fastphase import log_likelihood

n_jobs = int(sys.argv[1])
G = mosaic_model(300, random_state=0).simulate(300, random_state=0)
G[::7, ::5] = -1
model = ak.fit_fastphase(G, random_state=0, n_jobs=n_jobs)
drawn = ak.genotype_knockoffs(G, model, np.arange(300) // 4, 0, copies=3, n_jobs=n_jobs)
print(log_likelihood(G, model), [zlib.crc32(array.tobytes()) for array in (*vars(model).values(), *drawn)])
"""


def test_one_seed_gives_one_answer_fresh_or_cached_on_any_threads(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", FINGERPRINT, n_jobs], env=environment) for n_jobs in "12"
    )
    assert fresh == cached and list(tmp_path.rglob("*.nbc"))
