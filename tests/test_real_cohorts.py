"""The GWAS on cohorts with families, ancestry, inbred lines and poor samples."""

import json

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from matplotlib.image import imread

import adaknock as ak
from adaknock.files.store import Store
from adaknock.gwas import kindred, pipeline, sampler
from adaknock.gwas.kinship import Kinship
from adaknock.gwas.people import Survey, survey_people
from adaknock.selection import analysis
from adaknock.statistics.circles import ALONE

CHROMOSOMES, SNPS = 10, 120
FAMILY = np.repeat(np.arange(30), 16)
QUICK = {"states": 4, "resolutions": 1}
WHITE = 1.0


def runs(rng, count, switch):
    "Chromosomes of 0 and 1 that change value with the chance `switch` at each SNP."
    return np.logical_xor.accumulate(rng.random((count, CHROMOSOMES, SNPS)) < np.r_[0.5, [switch] * (SNPS - 1)], axis=2)


def gametes(rng, parents):
    "One from each parent, whose two chromosomes are the first axis."
    return np.where(runs(rng, parents.shape[1], 0.01), *parents).reshape(parents.shape[1], -1).astype(np.int8)


def siblings(rng):
    parents = runs(rng, 4 * 30, 0.25).reshape(2, 2, 30, CHROMOSOMES, SNPS)[:, :, FAMILY]
    return gametes(rng, parents[0]) + gametes(rng, parents[1])


def write(path, G, y, fid=None):
    listed = {
        "chromosome": np.repeat(np.arange(CHROMOSOMES) + 1, SNPS),
        "bp_position": np.tile(np.arange(SNPS) + 1, CHROMOSOMES),
        "pheno": y,
    }
    to_bed(path.with_suffix(".bed"), np.where(G < 0, -127, G).astype(np.int8), listed | ({"fid": fid} if fid else {}))
    return path


def as_strangers(monkeypatch):
    def survey(cohort, store):
        return Survey(Kinship.of_strangers(len(cohort.samples)), np.zeros(len(cohort.samples)))

    monkeypatch.setattr(pipeline, "survey_people", survey)


def null_wins(tmp_path, statistic):
    "How often the 15 strongest clusters beat their one knockoff, when only the family's environment matters."
    rng = np.random.default_rng(0)
    cohort = write(tmp_path / "sibs", siblings(rng), np.zeros(len(FAMILY)))
    wins = []
    for seed in range(8):
        np.savetxt(tmp_path / "y", rng.normal(size=30)[FAMILY] + rng.normal(size=len(FAMILY)))
        options = {"pheno": tmp_path / "y", "statistic": statistic, "copies": 1, "random_state": seed}
        W = ak.run_gwas(cohort, tmp_path / "out", **options, **QUICK).clusters.W
        wins += list(W[W[W != 0].abs().nlargest(15).index] > 0)
    return (np.sum(wins) - len(wins) / 2) / np.sqrt(len(wins) / 4)


@pytest.mark.parametrize("statistic", ["mlr", "lcd"])
def test_a_null_snp_does_not_win_by_marking_a_family(tmp_path, statistic):
    assert null_wins(tmp_path, statistic) < 2.5


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
def test_it_does_when_siblings_are_taken_for_strangers(tmp_path, monkeypatch):
    as_strangers(monkeypatch)
    assert null_wins(tmp_path, "lcd") > 4


@pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")
def test_families_are_analysed_without_their_ids_on_any_threads(tmp_path):
    rng = np.random.default_rng(1)
    G = siblings(rng)
    causal = [60, 300, 660, 900]
    y = G[:, causal].sum(axis=1) + rng.normal(size=30)[FAMILY] + rng.normal(size=len(G))
    named = ak.run_gwas(write(tmp_path / "named", G, y, list(map(str, FAMILY))), tmp_path / "a", n_jobs=1, **QUICK)
    unnamed = ak.run_gwas(write(tmp_path / "unnamed", G, y), tmp_path / "b", n_jobs=2, **QUICK)
    pd.testing.assert_frame_equal(named.clusters, unnamed.clusters, check_exact=True)
    assert set(named.snps.cluster[causal]) <= set(named.discoveries.cluster)
    assert "480 samples with a close relative" in repr(named)


def test_a_phenotype_of_the_whole_family_is_refused(tmp_path):
    rng = np.random.default_rng(5)
    cohort = write(tmp_path / "litters", siblings(rng), rng.poisson(8, 30)[FAMILY])
    with pytest.raises(ValueError, match="hardly differs among related samples.*keep one sample of each"):
        ak.run_gwas(cohort, tmp_path / "out")


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@pytest.mark.parametrize("shared", [True, False])
def test_replicates_are_no_evidence_since_they_share_their_knockoffs(tmp_path, monkeypatch, shared):
    if not shared:
        monkeypatch.setattr(kindred, "_share_among_clones", lambda *arguments: None)
    rng = np.random.default_rng(6)
    line = np.repeat(np.arange(60), 4)
    G = 2 * runs(rng, 60, 0.25).reshape(60, -1).astype(np.int8)[line]
    y = rng.normal(size=60)[line] + 0.3 * rng.normal(size=len(line))
    W = ak.run_gwas(write(tmp_path / "replicates", G, y), tmp_path / "out", copies=1, **QUICK).clusters.W
    lead = ((W > 0).sum() - (W < 0).sum()) / np.sqrt((W != 0).sum())
    assert (lead < 3) == shared


def test_an_effect_has_the_sign_that_it_has_within_populations(tmp_path):
    rng = np.random.default_rng(2)
    abroad = np.repeat([0, 1], 250)
    frequency = rng.uniform(0.2, 0.8, (2, CHROMOSOMES * SNPS))
    frequency[:, :3] = [[0.2], [0.8]]
    G = rng.binomial(2, frequency[abroad])
    y = G[:, :3].sum(axis=1) - 9 * abroad + rng.normal(size=500)
    result = ak.run_gwas(write(tmp_path / "two", G, y), tmp_path / "out", correlation=0.7, **QUICK)
    assert np.corrcoef(G[:, 0], y)[0, 1] < -0.3 and (result.snps.failed == "").all()
    np.testing.assert_allclose(result.clusters.effect[:3], 1, atol=0.25)


def test_inbred_families_keep_the_snps_that_some_of_them_lack(tmp_path):
    rng = np.random.default_rng(3)
    cross = np.repeat(np.arange(6), 80)
    G = 2 * runs(rng, len(cross), 0.02).reshape(len(cross), -1).astype(np.int8)
    causal = [60, 300, 660, 900]
    y = G[:, causal].sum(axis=1) / 2 + rng.normal(size=6)[cross] + rng.normal(size=len(G))
    G[(rng.random((6, G.shape[1])) < 0.25)[cross]] = -1
    G[0, rng.random(G.shape[1]) < 0.4] = -1
    result = ak.run_gwas(write(tmp_path / "lines", G, y), tmp_path / "out", **QUICK)
    assert (result.snps.failed == "").mean() > 0.99 and "inbred lines" in repr(result)
    assert "1 samples lack over 10.0%" in repr(result) and "leaves 479" in repr(result)
    assert set(result.snps.cluster[causal]) <= set(result.discoveries.cluster)


def test_poor_samples_go_before_they_cost_snps(cli, tmp_path):
    rng = np.random.default_rng(4)
    G = rng.binomial(2, 0.3, (200, CHROMOSOMES * SNPS))
    G[:30][rng.random((30, G.shape[1])) < 0.5] = -1
    command = ["gwas", "--bfile", write(tmp_path / "poor", G, rng.normal(size=200)), "--out", tmp_path / "out"]
    command += ["--statistic", "lcd", "--states", 2]
    assert "30 samples lack over 10.0%" in (notes := cli(*command)[2]) and "removed 0 for missing" in notes
    assert "samples lack over" not in (notes := cli(*command, "--mind", 1)[2]) and "removed 0 for" not in notes


def test_a_model_that_saw_poor_samples_is_not_reused_without_them(tmp_path):
    rng = np.random.default_rng(7)
    G = rng.binomial(2, 0.3, (200, CHROMOSOMES * SNPS))
    G[:3][rng.random((3, G.shape[1])) < 0.5] = -1
    cohort = write(tmp_path / "poor", G, G[:, 0] + rng.normal(size=200))
    ak.run_gwas(cohort, tmp_path / "used", statistic="lcd", max_missing_person=1, **QUICK)
    used, fresh = (ak.run_gwas(cohort, tmp_path / out, statistic="lcd", **QUICK).clusters for out in ("used", "fresh"))
    assert used.equals(fresh) and used.W.any()


def test_the_real_cohorts_are_read_as_they_are(reference):
    def survey(name):
        cohort = ak.read_plink(reference / "real" / name)
        return cohort.samples, survey_people(cohort, Store(None)).kinship

    def purity(sets, label):
        return pd.crosstab(sets, np.asarray(label)).max(axis=1).sum() / len(sets)

    mice, kinship = survey("mice/mice")
    assert purity(kinship.sets[2], mice.fid) > 0.95 and purity(mice.fid, kinship.sets[2]) > 0.95

    lines, kinship = survey("soybean/soybean")
    assert kinship.inbred and purity(kinship.sets[0], lines.fid) > 0.98

    _, kinship = survey("populations/kg")
    continent = pd.read_csv(reference / "real/populations/populations.tsv", sep="\t").superpopulation
    assert purity(kinship.sets[0], continent) > 0.95 and (kinship.circles[1:] != ALONE).any(axis=0).sum() < 20


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder / "cohort", ak.simulate_gwas(folder, n=600, snps=1500, causal=25, heritability=0.6, random_state=0)


def true_discoveries(study, out, **options):
    result = ak.run_gwas(study[0], out, states=6, resolutions=1, copies=1, **options)
    return result.discoveries.cluster.isin(result.snps.cluster[study[1].index]).sum()


def test_a_shortlist_of_a_tenth_keeps_the_power(study, tmp_path):
    assert true_discoveries(study, tmp_path, shortlist=300) >= 0.8 * true_discoveries(study, tmp_path) > 8


def test_finer_discoveries_are_nested_and_a_rehearsal_leaves_them_alone(cli, study, tmp_path):
    command = ["gwas", "--bfile", study[0], "--out", tmp_path, "--states", 6, "--shortlist", 400]
    status, _, said = cli(*command, "--rehearse", "--trials", 6, "--signals", 8)
    assert status == 0 and "Rehearsal at FDR level 0.1" in said and "their union has none" in said
    assert len(pd.read_csv(tmp_path / "rehearsal.csv")) == 1 and (tmp_path / "loci.png").exists()
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["trials"] == 6

    finer, clusters, ladder = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("finer", "clusters", "resolutions"))
    outer = clusters.loc[finer.within].reset_index()
    assert (outer.chrom == finer.chrom).all() and (outer.start <= finer.start).all() and (finer.end <= outer.end).all()
    assert list(finer.groupby("resolution").size()) == list(ladder.discoveries[1:]) and ladder.snps.iloc[-1] < 1.2
    assert finer.id[finer.resolution == len(ladder)].isin(study[1].id).mean() > 0.75

    before = (tmp_path / "finer.csv").read_bytes()
    assert cli(*command)[0] == 0 and (tmp_path / "finer.csv").read_bytes() == before
    assert not list(tmp_path.glob("rehearsal.*"))


def test_no_label_runs_off_a_figure(study, tmp_path):
    assert len(ak.run_gwas(study[0], tmp_path, states=4, shortlist=400).finer)
    for name in ("manhattan", "loci", "draws"):
        picture = imread(tmp_path / f"{name}.png")
        for edge in (picture[0], picture[-1], picture[:, 0], picture[:, -1]):
            assert (edge == WHITE).all(), name


def test_a_rehearsal_does_not_flag_the_podium_for_its_second_places(study, tmp_path, monkeypatch):
    monkeypatch.setattr("adaknock.selection.analysis.more_promising", lambda usual, fdr: usual.podium or usual)
    result = ak.run_gwas(study[0], tmp_path, copies=5, resolutions=1, states=4, rehearse=True, trials=6)
    assert result.resolutions.copies[0] == 2
    assert result.rehearsal.trials.null_wins.mean() == pytest.approx(1 / 6, abs=0.06)
    assert not result.rehearsal.flagged


def test_a_killed_run_keeps_the_chromosomes_that_it_drew(study, tmp_path, monkeypatch):
    options = {"states": 3, "statistic": "lcd", "resolutions": 2}
    whole = ak.run_gwas(study[0], tmp_path / "whole", **options)
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(analysis, "hold_contest", None)
        ak.run_gwas(study[0], tmp_path / "killed", **options)
    monkeypatch.setattr(sampler, "draw_chromosome", None)
    resumed = ak.run_gwas(study[0], tmp_path / "killed", **options)
    pd.testing.assert_frame_equal(resumed.clusters, whole.clusters, check_exact=True)
    assert not list((tmp_path / "killed" / "stages").glob("columns-*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mind", 2], "max_missing_person must lie between 0 and 1"),
        (["--resolutions", 0], "resolutions"),
        (["--shortlist", 0], "shortlist"),
        (["--trials", 10], "add --rehearse"),
        (["--rehearse", "--trials", 2], "trials"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(cli, study, tmp_path, options, message):
    status, _, error = cli("gwas", "--bfile", study[0], "--out", tmp_path / "out", *options)
    assert status == 2 and message in error and error.count("\n") == 1 and not (tmp_path / "out").exists()
