"""The GWAS from files to files."""

import gzip
import json
import os
import shutil
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

import adaknock as ak
from adaknock.gwas import knockoffs, loci, stages
from adaknock.gwas.fastphase import log_likelihood
from adaknock.gwas.outside import match_sumstats
from adaknock.gwas.phenotypes import read_phenotype
from adaknock.gwas.settings import PhenotypeFiles

CLUSTERS = {"single SNPs": [0, 1, 2, 3], "middle pair": [0, 1, 1, 2], "two pairs": [0, 0, 1, 1]}


def least_swap_p_value(swap_p_value, clusters):
    rng = np.random.default_rng(0)
    model = ak.HaplotypeModel([1, 0.3, 0.1, 0.4], rng.dirichlet([2] * 3, 4), rng.beta(0.4, 0.4, (4, 3)))
    G = model.simulate(150_000, 0)
    G[rng.random(G.shape) < 0.1] = -1
    X, Xk = ak.genotype_knockoffs(G, model, clusters, 0)
    assert np.array_equal(X[G >= 0], G[G >= 0]) and X.min() == 0
    return min(swap_p_value(X, Xk, np.flatnonzero(np.equal(clusters, c))) for c in set(clusters))


@pytest.mark.parametrize("name", CLUSTERS)
def test_genotype_knockoffs_survive_the_swap_of_any_cluster(swap_p_value, name):
    assert least_swap_p_value(swap_p_value, CLUSTERS[name]) > 1e-3


def test_the_swap_test_catches_knockoffs_of_the_wrong_clusters(swap_p_value, monkeypatch):
    real = knockoffs.path_knockoffs
    monkeypatch.setattr(knockoffs, "path_knockoffs", lambda Z, bounds, *rest: real(Z, np.array([0, 3, 4]), *rest))
    assert least_swap_p_value(swap_p_value, CLUSTERS["two pairs"]) < 1e-6


def test_our_fit_is_as_good_as_fastphase(reference):
    fit = np.load(reference / "fastphase_fit.npz")
    G, theirs = fit["genotypes"], ak.HaplotypeModel(1 - np.exp(-fit["r"]), fit["alpha"], fit["theta"])
    assert log_likelihood(G, ak.fit_fastphase(G, 10, random_state=0)) > 1.01 * log_likelihood(G, theirs)
    closeness = knockoffs.genotype_diagnostics(*ak.genotype_knockoffs(G, theirs, random_state=0))
    assert closeness["correlation of SNP and knockoff"] == pytest.approx(0.59, abs=0.01)


def test_every_known_layout_of_summary_statistics(reference):
    expected = pd.read_csv(reference / "sumstats" / "expected.csv", dtype={"chrom": str})
    paths = [path for path in (reference / "sumstats").iterdir() if path.name != "expected.csv"]
    for path in paths:
        found, known = ak.read_sumstats(path), expected.neg_log10_p.notna()
        np.testing.assert_allclose(found.neg_log10_p[known], expected.neg_log10_p[known], atol=1e-3, err_msg=path.name)
        assert found.neg_log10_p[~known].isna().all() or "plink1" in path.name
        for column in ("id", "chrom", "pos"):
            absent = (path.name[:5], column) in [("metal", "chrom"), ("metal", "pos"), ("pan_u", "id")]
            assert found[column].isna().all() if absent else list(found[column]) == list(expected[column])
    assert len(paths) == 12


def test_an_unknown_layout_is_named_not_guessed(tmp_path):
    (path := tmp_path / "odd.csv").write_text("variant;sig\nrs1;0,01\nrs2;0\nrs3;1e-500\n")
    with pytest.raises(ValueError, match="no column is known to hold p-values: 'variant', 'sig'"):
        ak.read_sumstats(path)
    assert list(ak.read_sumstats(path, id="variant", p="SIG").neg_log10_p) == [2, 500, 500]
    path.write_text("SNP,P\nrs1,0.5\nrs2,7.3\n")
    with pytest.raises(ValueError, match="row 3, column 'P': '7.3' is not a p-value"):
        ak.read_sumstats(path)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder, ak.simulate_gwas(folder, n=500, snps=500, causal=20, heritability=0.6, random_state=1)


def gwas(cli, folder, out, *options):
    return cli("gwas", "--bfile", folder / "cohort", "--sumstats", folder / "earlier.csv", "--out", out, *options)


def test_the_command_finds_loci_and_resumes(cli, study, tmp_path, monkeypatch):
    folder, causal = study
    status, _, summary = gwas(cli, folder, tmp_path, "--draws", 2, "--fdr", 0.2)
    found, snps = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("discoveries", "snps"))
    true = found.cluster.isin(snps.cluster[causal.index])
    assert status == 0 and true.sum() >= 12 and true.mean() > 0.7 and "vanilla knockoffs select" in summary
    assert {"id", "chrom", "pos", "size", "start", "end", "W", "direction", "frequency", "vanilla"} <= set(found)
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["random_state"] == 0

    before = (tmp_path / "discoveries.csv").read_bytes()
    for finished in ("fit_fastphase", "cluster_snps"):
        monkeypatch.setattr(stages, finished, None)
    next((tmp_path / "stages").glob("draw-*")).write_bytes(b"PK cut short")
    assert gwas(cli, folder, tmp_path, "--draws", 2, "--fdr", 0.2)[0] == 0
    assert (tmp_path / "discoveries.csv").read_bytes() == before

    people = ak.read_plink(folder / "cohort").samples
    people[["fid", "iid"]].assign(y=-people.phenotype.astype(float))[:19:-1].to_csv(tmp_path / "y.csv", index=False)
    assert gwas(cli, folder, tmp_path, "--pheno", tmp_path / "y.csv", "--seed", 1)[0] == 0
    both = found.merge(pd.read_csv(tmp_path / "discoveries.csv"), on="id")
    assert len(both) > 8 and (both.direction_x == -both.direction_y).all()


def test_a_resumed_run_finds_no_leads_and_loads_no_model(study, tmp_path, monkeypatch):
    first = ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd")
    monkeypatch.setattr(stages, "_strongest", None)
    monkeypatch.setattr(stages, "HaplotypeModel", None)
    again = ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd", fdr=0.2)
    assert again.clusters.id.equals(first.clusters.id) and again.clusters.W.equals(first.clusters.W)


def test_another_phenotype_gets_its_own_lead_snps(study, tmp_path):
    people = ak.read_plink(study[0] / "cohort").samples
    people[["fid", "iid"]].assign(y=people.phenotype.to_numpy()[::-1]).to_csv(tmp_path / "y.csv", index=False)
    run = partial(ak.run_gwas, study[0] / "cohort", statistic="lcd", states=3)
    first = run(tmp_path / "used").clusters
    reused, fresh = (run(tmp_path / out, pheno=tmp_path / "y.csv").clusters for out in ("used", "fresh"))
    assert reused.equals(fresh) and (reused.id != first.id).mean() > 0.3


def test_a_filter_of_your_own_runs_in_your_process(study, tmp_path):
    lock, processes = threading.Lock(), set()  # a lock cannot be sent to a worker

    def mine(view):
        with lock:
            processes.add(os.getpid())
        return view.magnitude

    ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd", states=3, filter=mine, draws=2, n_jobs=2)
    assert processes == {os.getpid()}


def test_direction_is_that_of_the_named_allele(study, tmp_path):
    cohort = ak.read_plink(study[0] / "cohort")
    top = ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd").discoveries.iloc[0]
    (row,) = cohort.variants.index[cohort.variants.id == top.id]
    byte = np.fromfile(study[0] / "cohort.bed", np.uint8)[3 + 125 * row :][:125]
    first_allele = np.array([2, 0, 1, 0])[(byte[:, None] >> [0, 2, 4, 6] & 3).ravel()]  # by the format's definition
    assert top.allele == "A1" and top.direction == np.sign(
        np.corrcoef(first_allele, cohort.samples.phenotype.astype(float))[0, 1]
    )


def test_many_discoveries_are_described_a_chromosome_at_a_time(study, tmp_path, monkeypatch):
    together = ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd").discoveries
    widths = []
    describe = loci.descriptive_effects

    def watched(G, *rest, **options):
        widths.append(G.shape[1])
        return describe(G, *rest, **options)

    monkeypatch.setattr(loci, "descriptive_effects", watched)
    monkeypatch.setattr(loci, "_MOST_CALLS", 100)
    apart = ak.run_gwas(study[0] / "cohort", tmp_path, statistic="lcd").discoveries
    assert len(widths) > 1 and sorted(widths) == sorted(together.chrom.value_counts())
    assert np.corrcoef(together.effect, apart.effect)[0, 1] > 0.95


def test_gzipped_files_annotations_and_covariates(cli, study, tmp_path):
    folder, causal = study
    for kind in ("bed", "bim", "fam"):
        (tmp_path / f"cohort.{kind}.gz").write_bytes(gzip.compress((folder / f"cohort.{kind}").read_bytes()))
    cohort = ak.read_plink(folder / "cohort")
    cohort.variants[["id"]].assign(coding=cohort.variants.id.isin(causal.id)).to_csv(tmp_path / "a.csv", index=False)
    cohort.samples[["iid"]].assign(age=[-9, *range(499)], site=list("abcd") * 125).to_csv(
        tmp_path / "c.csv", index=False
    )
    options = ["--annotations", tmp_path / "a.csv", "--covar", tmp_path / "c.csv", "--out", tmp_path / "out"]
    status, _, summary = cli("gwas", "--bfile", tmp_path / "cohort", *options)
    assert status == 0 and "499 remain" in summary and "coding (+" in summary


@pytest.mark.parametrize(
    ("coded", "cases"),
    [([1, 2, 0, -9], [0, 1]), ([1, 0, "NA", -9], [1, 0]), (["Case", "control", "NA", "."], [1, 0])],
)
def test_case_control_codings(study, tmp_path, coded, cases):
    cohort = ak.read_plink(study[0] / "cohort")
    cohort.samples[["fid", "iid"]].assign(y=coded * 125).to_csv(tmp_path / "y", sep=" ", index=False)
    phenotype = read_phenotype(cohort, PhenotypeFiles(tmp_path / "y"))
    assert list(phenotype.response.values) == cases * 125 and list(phenotype.rows[:3]) == [0, 1, 4]


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("cohort.bed", lambda data: data[:-100], "it is truncated"),
        ("cohort.bed", lambda data: b"text" + data, "not a PLINK 1 .bed"),
        ("cohort.bim", lambda data: data[:-9], "row 1000 has too few columns"),
        ("cohort.fam", lambda data: b"", "cohort.fam"),
        ("earlier.csv", lambda data: data.replace(b",P\n", b",Q\n"), "--p-column"),
    ],
)
def test_damaged_input_is_refused_in_one_line(cli, study, tmp_path, file, change, message):
    shutil.copytree(study[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_bytes(change((tmp_path / file).read_bytes()))
    status, _, error = gwas(cli, tmp_path, tmp_path / "out")
    assert status == 2 and message in error and error.count("\n") == 1 and not (tmp_path / "out").exists()


def test_chaining_is_reported(tmp_path):
    from bed_reader import to_bed

    rng = np.random.default_rng(0)
    haplotypes = np.logical_xor.accumulate(rng.random((2, 120, 300)) < np.r_[0.5, [0.03] * 299], axis=2)
    listed = {"chromosome": [1] * 300, "bp_position": range(1, 301), "pheno": rng.normal(size=120)}
    to_bed(tmp_path / "long.bed", haplotypes.sum(axis=0).astype(np.int8), listed)
    with pytest.warns(ak.KnockoffWarning) as caught:
        ak.run_gwas(tmp_path / "long", tmp_path / "out", preset="paper", draws=1)
    assert "chained up to 300 SNPs into one cluster. Use --linkage" in str(caught[0].message)


def test_the_right_column_is_the_phenotype(study, tmp_path):
    cohort, path, y = ak.read_plink(study[0] / "cohort"), tmp_path / "y", np.arange(500) % 3 + 0.5
    fid, iid = cohort.samples.fid, cohort.samples.iid
    for columns in [{"#FID": fid, "IID": iid, "SEX": [1, 2] * 250, "y": y}, {"y": y, "IID": iid, "FID": fid}]:
        pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
        assert np.array_equal(read_phenotype(cohort, PhenotypeFiles(path)).response.values, y)
    with pytest.raises(ValueError, match="'y' is the phenotype itself"):
        read_phenotype(cohort, PhenotypeFiles(path, covar=path))
    np.savetxt(path, y - 0.5, "%d")
    np.savetxt(covar := tmp_path / "c", np.column_stack([np.ones(500), np.arange(500)]), "%d")
    found = read_phenotype(cohort, PhenotypeFiles(path, covar=covar, continuous=True))
    assert np.array_equal(found.response.values, y - 0.5) and found.covariates[-1, 1] == 499


def test_other_tests_species_and_spelled_positions(tmp_path):
    (path := tmp_path / "s").write_text("CHR SNP BP TEST P\n25 a 5 DOM 0.1\n25 a 5 age 1e-30\n30 b 9 DOM NA\n")
    found = ak.read_sumstats(path, autosomes=29)
    assert list(found.chrom) == ["25", "X"] and found.neg_log10_p[0] == 1
    path.write_text("MarkerName P-value\nchr1:5:A:G 0.01\n1:9 NA\n")
    ours, notes = pd.DataFrame({"id": ["a", "b"], "chrom": "1", "pos": [5, 9]}), []
    assert match_sumstats(ours, ak.read_sumstats(path), "It", notes)[0] == 2 and "50.0%" in notes[0]
