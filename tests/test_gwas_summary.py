"""`gwas-summary` gives one result however the study and the panel are written, and says what does not fit."""

import json

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed
from distributed import Client, LocalCluster
from joblib import parallel_config
from scipy.stats import norm

import adaknock as ak
from adaknock.core.runtime import collected_warnings
from adaknock.files.store import Store
from adaknock.gwas import ld_blocks, summary, summary_genome
from adaknock.gwas.settings import Clustering, Preparation, Quality

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")

OTHER_STRAND = {"A": "T", "G": "C"}


@pytest.fixture(autouse=True)
def without_plots(request, monkeypatch):
    if "cli" not in request.fixturenames:
        monkeypatch.setattr(summary, "save", lambda result, out: None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    "A study and a panel, whose alleles are A and G."
    folder = tmp_path_factory.mktemp("summary")
    ak.simulate_gwas(folder, n=4000, snps=300, causal=16, heritability=0.25, random_state=0, panel=400).to_csv(
        folder / "causal.csv"
    )
    return folder


@pytest.fixture
def study(folder):
    return pd.read_csv(folder / "study.csv")


@pytest.fixture
def run(folder, tmp_path):
    def run(study, panel=folder / "panel", **options):
        study.to_csv(tmp_path / "study.tsv", sep="\t", index=False)
        options = {"stages": folder / "stages", "resolutions": 1} | options
        return ak.run_gwas_summary(tmp_path / "study.tsv", panel, tmp_path / "out", **options)

    return run


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.clusters, other.clusters)


def test_the_command_finds_the_loci_and_writes_the_files_of_a_gwas(cli, folder, tmp_path):
    options = ["--ld-panel", folder / "panel", "--sumstats", folder / "earlier.csv", "--out", tmp_path]
    status, _, said = cli("gwas-summary", folder / "study.csv", *options)
    assert status == 0 and "Confounding" in said and "arning" not in said
    written = {"discoveries.csv", "clusters.csv", "snps.csv", "resolutions.csv", "finer.csv", "manhattan.png"}
    assert {path.name for path in tmp_path.iterdir()} > written
    assert json.loads((tmp_path / "run.json").read_text())["format"] == 2

    snps = pd.read_csv(tmp_path / "snps.csv", index_col="id")
    found = pd.read_csv(tmp_path / "discoveries.csv")
    true = found.cluster.isin(snps.cluster[pd.read_csv(folder / "causal.csv").id])
    assert true.sum() >= 10 and true.mean() > 0.75
    assert np.array_equal(found.direction, np.sign(snps.z[found.id]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.drop(columns=["BETA", "SE"]).assign(P=0.5), "P-values cannot tell"),
        (lambda study: study.drop(columns=["BETA", "SE"]).assign(Z=study.BETA.abs() / study.SE), "lost its signs"),
        (lambda study: study.drop(columns=["A1", "A2"]), "--allele-column"),
        (lambda study: study.drop(columns="N"), "Give --n"),
        (lambda study: study.assign(SNP="x" + study.SNP, BP=study.BP + 1), "none of the panel's SNPs"),
        (lambda study: study.assign(A1="A", A2="C"), "none of the panel's SNPs|no SNP"),
    ],
)
def test_a_study_that_cannot_be_used_is_refused(run, study, change, message):
    with pytest.raises(ValueError, match=message):
        run(change(study))


def test_the_study_is_refused_as_its_own_side_information(cli, folder, tmp_path):
    study = folder / "study.csv"
    status, _, said = cli("gwas-summary", study, "--ld-panel", folder / "panel", "--sumstats", study, "--out", tmp_path)
    assert status == 2 and "must be from other people" in said and not (tmp_path / "discoveries.csv").exists()


def test_swaps_strands_duplicates_and_order_change_nothing_and_are_counted(run, study):
    written = study.copy()
    written.loc[:99, ["A1", "A2"]] = ["G", "A"]
    written.loc[:99, "BETA"] *= -1
    written.loc[:99, "EAF"] = 1 - study.EAF
    written.loc[200:249, ["A1", "A2"]] = study[["A1", "A2"]].replace(OTHER_STRAND)
    smaller = study[300:307].assign(N=3000, BETA=0.5)
    result = run(pd.concat([smaller, written]).sample(frac=1, random_state=0))

    assert_same(result, run(study))
    assert "450 agree, 100 are swapped, 50 are on the other strand" in repr(result)
    assert "Duplicates: 7 in the study" in repr(result)


LAYOUTS = {
    "GWAS-SSF": "chromosome=CHR base_pair_location=BP effect_allele=A1 other_allele=A2 beta=BETA standard_error=SE n=N",
    "PLINK 2": "#CHROM=CHR POS=BP ID=SNP REF=A2 ALT=A1 A1=A1 OBS_CT=N OR=OR LOG(OR)_SE=SE P=P",
    "REGENIE": "CHROM=CHR GENPOS=BP ID=SNP ALLELE0=A2 ALLELE1=A1 A1FREQ=EAF N=N BETA=BETA SE=SE",
    "SAIGE": "CHR=CHR POS=BP MarkerID=SNP Allele1=A2 Allele2=A1 AF_Allele2=EAF BETA=BETA SE=SE p.value=P N=N",
    "METAL": "MarkerName=SNP Allele1=A1 Allele2=A2 Weight=N Zscore=Z P-value=P",
    "LDSC": "SNP=SNP A1=A1 A2=A2 Z=Z N=N",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_z_scores(study, tmp_path, layout):
    z = study.BETA / study.SE
    full = study.assign(Z=z, P=2 * norm.sf(z.abs()), OR=np.exp(study.BETA))
    columns = dict(pair.split("=") for pair in LAYOUTS[layout].split())
    pd.DataFrame({name: full[source] for name, source in columns.items()}).to_csv(tmp_path / "s", sep="\t", index=False)

    read = ak.read_sumstats(tmp_path / "s", signed=True)
    np.testing.assert_allclose(read.z, z, atol=1e-6)
    assert (read.allele == "A").all() and (read.n == 4000).all()


def test_a_gwas_vcf_gives_the_effects_of_alt(study, tmp_path):
    fixed = {"#CHROM": study.CHR, "POS": study.BP, "ID": study.SNP, "REF": study.A2, "ALT": study.A1}
    fixed |= {"QUAL": ".", "FILTER": "PASS", "INFO": ".", "FORMAT": "ES:SE:LP:AF:SS"}
    z = study.BETA / study.SE
    values = study.assign(LP=-np.log10(2 * norm.sf(z.abs())))[["BETA", "SE", "LP", "EAF", "N"]]
    records = pd.DataFrame(fixed).assign(trait=values.astype(str).agg(":".join, axis=1))
    (tmp_path / "s.vcf").write_text("##fileformat=VCFv4.2\n" + records.to_csv(sep="\t", index=False))

    read = ak.read_sumstats(tmp_path / "s.vcf", signed=True)
    np.testing.assert_allclose(read[["z", "beta", "frequency", "n"]].T, [z, study.BETA, study.EAF, study.N], atol=1e-6)
    assert (read.allele == "A").all() and (read.other == "G").all()


def test_a_panel_in_a_vcf_a_pgen_or_parts_gives_the_same_result(run, study, folder, tmp_path):
    pytest.importorskip("cyvcf2")
    pgenlib = pytest.importorskip("pgenlib")
    G = open_bed(folder / "panel.bed").read(dtype="int8")
    people = [f"person{i}" for i in range(len(G))]
    fixed = {"#CHROM": study.CHR, "POS": study.BP, "ID": study.SNP, "REF": "G", "ALT": "A"}
    fixed |= {"QUAL": ".", "FILTER": ".", "INFO": ".", "FORMAT": "GT"}
    records = pd.DataFrame(fixed).join(pd.DataFrame(np.array(["0/0", "0/1", "1/1"])[G.T], columns=people))
    (tmp_path / "panel.vcf").write_text("##fileformat=VCFv4.2\n" + records.to_csv(sep="\t", index=False))
    with pgenlib.PgenWriter(bytes(tmp_path / "two.pgen"), *G.shape, False) as writer:
        writer.append_biallelic_batch(G.T.copy())
    records.iloc[:, :5].to_csv(tmp_path / "two.pvar", sep="\t", index=False)
    pd.DataFrame({"#IID": people}).to_csv(tmp_path / "two.psam", index=False)
    for chrom, part in study.groupby("CHR"):
        listed = {"sid": part.SNP, "chromosome": part.CHR, "bp_position": part.BP}
        listed |= {"allele_1": part.A1, "allele_2": part.A2}
        to_bed(tmp_path / f"chr{chrom}.bed", G[:, part.index], {key: list(value) for key, value in listed.items()})

    wanted = run(study)
    for panel in (tmp_path / "panel.vcf", tmp_path / "two.pgen", [tmp_path / "chr2", tmp_path / "chr1"]):
        assert_same(run(study, panel), wanted)


def coalescent_genotypes(people):
    "At the common SNPs of 3 Mb, which lie about as densely as those of HapMap3."
    msprime = pytest.importorskip("msprime")
    trees = msprime.sim_ancestry(
        people, population_size=1e4, sequence_length=3e6, recombination_rate=1e-8, random_seed=1
    )
    haplotypes = msprime.sim_mutations(trees, rate=5e-9, model="binary", random_seed=1).genotype_matrix()
    common = haplotypes[np.abs(haplotypes.mean(axis=1) - 0.5) < 0.45]
    return (common[:, ::2] + common[:, 1::2]).T.astype(np.int8)


def test_nulls_far_from_a_huge_effect_are_not_inflated_only_as_its_leak_is_allowed_for(tmp_path, monkeypatch):
    others, G = np.split(coalescent_genotypes(5500), [500])
    count, p = G.shape
    to_bed(tmp_path / "others.bed", np.asfortranarray(others), {"chromosome": [1] * p, "bp_position": range(1, p + 1)})
    cohort = ak.read_plink(tmp_path / "others")
    panel = ld_blocks.Panel(cohort.bed, Store(tmp_path))
    Z = (G - G.mean(axis=0)) / G.std(axis=0) / np.sqrt(count)
    rng = np.random.default_rng(0)
    scores = [Z.T @ (40 * Z[:, j] + rng.normal(size=count)) for j in (0, 100, 200)]
    settings = Preparation(Quality(0, 0, 0), Clustering.of("blocks"), states=1, resolutions=1)

    def variance():
        studies = [cohort.variants.assign(failed="", n=1e6, z=z) for z in scores]
        with collected_warnings():
            genomes = [summary_genome.summary_genome(panel, snps, settings, 1, []) for snps in studies]
        return np.mean([genome.features.z[500:] ** 2 for genome in genomes])

    allowed = variance()
    monkeypatch.setattr(summary_genome, "pooled_drift", lambda _: 0.0)
    assert allowed < 1.1 and variance() > 1.3


def test_a_dense_genome_is_thinned(run, study, folder, tmp_path):
    repeats = np.repeat(np.arange(60), 12)
    dense = study.iloc[repeats].assign(SNP=[f"s{j}" for j in range(720)], BP=np.arange(720) + 1)
    listed = {"sid": dense.SNP, "chromosome": dense.CHR, "bp_position": dense.BP}
    listed |= {"allele_1": dense.A1, "allele_2": dense.A2}
    G = open_bed(folder / "panel.bed").read(dtype="int8")[:, repeats]
    to_bed(tmp_path / "dense.bed", G, {key: list(value) for key, value in listed.items()})

    failed = run(dense, tmp_path / "dense").snps.failed
    assert (failed[failed.index % 12 > 0] != "").all() and 30 < (failed == "").sum() <= 60
    assert "twin" not in set(run(study).snps.failed)


def test_the_next_trait_finds_the_panel_prepared(run, study, monkeypatch):
    run(study)
    for step in ("_check", "_cluster", "_survey", "_fit"):
        monkeypatch.setattr(ld_blocks, step, lambda *_: pytest.fail("done again"))
    other = run(study[20:].assign(BETA=-study.BETA))
    assert (other.snps.failed == "absent").sum() == 20 and len(other.discoveries) >= 10


def test_dask_gives_the_same_result(run, study, tmp_path):
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster), parallel_config("dask"):
        there = run(study, stages=tmp_path / "there", draws=2)
    assert_same(there, run(study, draws=2))


def test_the_side_information_does_not_depend_on_the_z_scores(run, study, folder, monkeypatch):
    seen = []
    prepare = summary.prepare
    monkeypatch.setattr(summary, "prepare", lambda study, *rest: seen.append(study) or prepare(study, *rest))
    effects = (study.BETA, 0.001 * np.sign(study.BETA))
    leads = [run(study.assign(BETA=beta), sumstats=folder / "earlier.csv").clusters.id for beta in effects]

    first, second = seen
    assert not leads[0].equals(leads[1])
    assert np.array_equal(first.side.matrix, second.side.matrix)
    assert np.array_equal(first.givens.side.matrix, second.givens.side.matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.assign(BETA=study.BETA.where(study.index % 12 > 0, -study.BETA)), "contradict"),
        (lambda study: study.assign(EAF=study.EAF**1.6), "another ancestry"),
        (lambda study: study.assign(BP=study.BP + 12_345), "another genome build"),
        (lambda study: study.assign(N=np.where(study.index % 3, 4000, 2800)), "vary much"),
        (lambda study: study[(study.BETA / study.SE).abs() > 2], "no z-score is small"),
    ],
)
def test_a_study_that_does_not_fit_the_panel_gets_a_warning(run, study, change, message):
    with collected_warnings() as said:
        run(change(study))
    assert message in " ".join(said)


def test_frequencies_of_the_rarer_allele_raise_no_doubt(run, study):
    rarer = study.assign(EAF=np.minimum(study.EAF, 1 - study.EAF)).rename(columns={"EAF": "MAF"})
    snps = run(rarer).snps
    assert (snps.failed == "").equals(run(study).snps.failed == "")
    assert (snps.study_frequency - snps.frequency).abs().max() < 0.1


def test_height_runs_as_it_is(reference, tmp_path):
    height = reference / "real" / "height"
    study = height / "ukb_height_chr22.fastGWA.gz"
    result = ak.run_gwas_summary(study, height / "1000G_eur_chr22", tmp_path, resolutions=1)
    assert (result.snps.failed == "").mean() > 0.95 and len(result.discoveries) > 40
