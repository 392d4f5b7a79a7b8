"""The same calls give the same result in every format, and whatever is not a plain call is counted or refused."""

import bz2
import gzip
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from bed_reader import to_bed

import adaknock as ak
from adaknock.core import memory
from adaknock.gwas.phenotypes import read_phenotype
from adaknock.gwas.settings import PhenotypeFiles

cyvcf2 = pytest.importorskip("cyvcf2")
pgenlib = pytest.importorskip("pgenlib")
pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")

N = 203  # does not fill the last byte of a variant
MISSING = -127
rng = np.random.default_rng(0)
G = rng.binomial(2, 0.3, (N, 60)).astype(np.int8)
height = (G[:, ::4].sum(axis=1) + rng.normal(size=N)).round(3)
G[rng.random(G.shape) < 0.01] = MISSING
PEOPLE = pd.DataFrame({"FID": [f"F{k // 2}" for k in range(N)], "IID": [f"P_{k}" for k in range(N)], "height": height})
SITES = pd.DataFrame({"CHROM": np.repeat([1, 2, 10], 20), "POS": np.arange(60) * 100 + 1, "ID": np.arange(60)})
SITES = SITES.assign(ID="rs" + SITES.ID.astype(str), REF="A", ALT="G")
ALL = slice(None)
CHROMOSOMES = {"chr1": slice(20), "chr2": slice(20, 40), "chr10": slice(40, 60)}
FIXED = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"
DECLARED = "".join(f"##contig=<ID={name}>\n" for name in (1, 2, 10))
DECLARED += '##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bed(name, rows=ALL, columns=ALL, **changed):
    people, sites = PEOPLE.iloc[rows], SITES.iloc[columns]
    listed = {"fid": people.FID, "iid": people.IID, "pheno": people.height, "chromosome": sites.CHROM, "sid": sites.ID}
    listed |= {"bp_position": sites.POS, "allele_1": sites.ALT, "allele_2": sites.REF}
    to_bed(f"{name}.bed", G[rows, columns].copy(), {key: list(value) for key, value in (listed | changed).items()})
    return name


def pgen(name, rows=ALL, columns=ALL):
    calls = np.where(G < 0, -9, G).astype(np.int8)[rows, columns]
    with pgenlib.PgenWriter(f"{name}.pgen".encode(), *calls.shape, False) as writer:
        writer.append_biallelic_batch(calls.T.copy())
    Path(f"{name}.psam").write_text("#" + PEOPLE.iloc[rows].to_csv(sep="\t", index=False))
    Path(f"{name}.pvar").write_text("#" + SITES.iloc[columns].to_csv(sep="\t", index=False))
    return f"{name}.pgen"


def small_vcf(*records, names="a b c", header="", name="x.vcf"):
    lines = "".join(f"{line.strip()}\n" for line in (f"{FIXED} {names}", *records))
    Path(name).write_text(f"##fileformat=VCFv4.2\n{header}" + lines.replace(" ", "\t"))
    return name


def vcf(name, rows=ALL, columns=ALL, names=PEOPLE.FID + "_" + PEOPLE.IID):
    spelled = pd.DataFrame(G[rows, columns]).replace({0: "0/0", 1: "1|0", 2: "1/1", MISSING: "./."})
    sites = SITES.iloc[columns].astype(str).to_numpy()
    records = [" ".join([*site, ". PASS . GT", *spelled[j]]) for j, site in enumerate(sites)]
    text = small_vcf(*records, names=" ".join(names.iloc[rows]), header=DECLARED, name="plain.vcf")
    if name.endswith(".vcf"):
        return shutil.move(text, name)
    reader = cyvcf2.VCF(text)
    writer = cyvcf2.Writer(name, reader, mode="wb" if name.endswith(".bcf") else "wz")
    for record in reader:
        writer.write_record(record)
    writer.close()
    return name


def read(names):
    cohort = ak.read_plink(names, "scratch")
    return cohort, cohort.bed.read(cohort.variants.index)


def rewritten(name, change):
    Path(name).write_bytes(change(Path(name).read_bytes()))
    return name


def test_the_same_calls_give_the_same_files(cli):
    PEOPLE[::-1].to_csv("y", sep=" ", index=False)
    backwards = slice(None, None, -1)
    mixed = [vcf("m10.bcf", backwards, CHROMOSOMES["chr10"]), pgen("m2", backwards, CHROMOSOMES["chr2"])]
    inputs = [
        ["--bfile", bed("a")],
        ["--bfile", *(bed(name, columns=CHROMOSOMES[name]) for name in ("chr10", "chr2")), "--bfile", "chr1"],
        ["--pfile", pgen("b").removesuffix(".pgen")],
        *(["--vcf", vcf(f"c.{ending}")] for ending in ("vcf", "vcf.gz", "bcf")),
        ["--bfile", *mixed, bed("chr1", columns=CHROMOSOMES["chr1"])],
    ]
    results = []
    for k, genotypes in enumerate(inputs):
        options = ["--pheno", "y", "--out", k, "--statistic", "lcd", "--states", 2, "--fdr", 0.3, "--copies", 1]
        assert cli("gwas", *genotypes, *options)[0] == 0
        results.append([Path(str(k), f"{name}.csv").read_bytes() for name in ("discoveries", "clusters", "snps")])
    assert all(result == results[0] for result in results) and results[0][0].count(b"\n") > 5
    recorded = [json.loads(Path(name, "run.json").read_text())["settings"]["bfile"] for name in "012"]
    assert recorded == ["a", ["chr10", "chr2", "chr1"], "b.pgen"]


def test_a_conversion_is_the_bed_file_and_is_made_once(monkeypatch):
    expected = ak.read_plink(bed("a")).bed
    names = [pgen("b"), vcf("c.bcf")]
    for name in names:
        found = read(name)[0].bed
        assert found.digest == expected.digest and found.path.read_bytes() == expected.path.read_bytes()
    found.path.unlink()
    np.testing.assert_array_equal(read("c.bcf")[1], G)
    for library in ("pgenlib", "cyvcf2"):
        monkeypatch.setitem(sys.modules, library, None)
    for name in names:
        np.testing.assert_array_equal(read(name)[1], G)


def test_a_changed_source_is_converted_again():
    assert read(small_vcf("1 5 r A C . . . GT 0/0 0/1 1/1"))[1].ravel().tolist() == [0, 1, 2]
    assert read(small_vcf("1 5 r A C . . . GT 1/1 0/1 1/1"))[1].ravel().tolist() == [2, 1, 2]


@pytest.mark.parametrize(("library", "option", "extra"), [("pgenlib", "--pfile", "pgen"), ("cyvcf2", "--vcf", "vcf")])
def test_a_missing_library_names_its_extra(cli, monkeypatch, library, option, extra):
    name = pgen("a") if extra == "pgen" else vcf("a.vcf")
    monkeypatch.setitem(sys.modules, library, None)
    status, _, err = cli("gwas", option, name, "--out", "out")
    assert status == 2 and f'pip install "adaknock[{extra}]"' in err


def test_a_name_that_could_be_two_formats(cli):
    pgen("a", columns=slice(10))
    assert read("a")[0].bed.shape == (N, 10)
    bed("a")
    assert read("a")[0].bed.shape == (N, 60)
    bed(vcf("b.vcf", columns=slice(10)))
    assert read("b.vcf")[0].bed.shape == (N, 60)
    for option, name, listed_in in [("--pfile", "a", "the .psam file"), ("--vcf", "b.vcf", "the VCF")]:
        Path("y").write_text("IID y\nAda 1\nBen 2\n")
        assert f"matched with {listed_in}" in cli("gwas", option, name, "--pheno", "y", "--out", "out")[2]


# Several filesets


def test_a_joined_handle_reads_like_one_file():
    one = ak.read_plink(bed("a")).bed
    shuffled = np.random.default_rng(1).permutation(N)
    names = [bed("b", columns=slice(25)), bed("c", shuffled, slice(25, 60))]
    cohort = ak.read_plink(names)
    joined = pickle.loads(pickle.dumps(cohort.bed))
    assert joined.shape == one.shape and joined.digest == ak.read_plink(names[::-1]).bed.digest
    assert "1 filesets list the people in another order" in str(cohort.notes)
    for variants in ([59, 0, 25, 24, 0], range(30, 40), [-1], np.arange(60) % 7 == 0, np.arange(0)):
        for samples in (None, [7, 3, 200]):
            calls = joined.read(variants, samples)
            np.testing.assert_array_equal(calls, one.read(variants, samples), strict=True)
            assert calls.flags.f_contiguous
    shutil.copy("b.fam", "c.fam")  # the same bytes now mean other calls
    again = ak.read_plink(names).bed
    assert again.digest != joined.digest and len(pickle.dumps(again)) < 2000


def test_the_check_of_memory_counts_the_people_asked_for(monkeypatch):
    handle = ak.read_plink(bed("a")).bed
    monkeypatch.setattr(memory, "available_memory", lambda: 0)
    many = np.zeros(200_000, int)
    assert handle.read(many, [0, 1]).shape == (2, 200_000)
    with pytest.raises(ValueError, match=f"SNPs of {N} people would need"):
        handle.read(many)


def test_an_overlap_is_counted_once_even_under_other_names():
    names = [bed("a", columns=slice(35)), bed("b", columns=slice(30, 60), allele_1="A" * 30, allele_2="G" * 30)]
    rewritten("b.bim", lambda text: text.replace(b"rs", b"other"))
    for given in (names, names[::-1]):
        cohort, calls = read(given)
        np.testing.assert_array_equal(calls, G)
        assert "5 variants are in an earlier fileset too" in str(cohort.notes) and cohort.variants.id[34] == "rs34"


def test_the_phenotype_comes_from_the_first_fileset_that_has_one():
    names = [vcf("a.vcf", columns=slice(20)), bed("b", columns=slice(20, 40))]
    names.append(bed("c", columns=slice(40, 60), pheno=-height))
    cohort, _ = read(names)
    np.testing.assert_allclose(read_phenotype(cohort, PhenotypeFiles()).response.values, height, rtol=1e-6)
    assert "different phenotypes" in str(cohort.notes) and cohort.samples.iid.tolist() == PEOPLE.IID.tolist()


# People


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("ids", [["FID", "IID"], ["IID"], ["ID"]])
@pytest.mark.parametrize("names", ["FID_IID", "IID", "IID_IID", "bed"])
def test_a_file_of_phenotypes_finds_the_people(names, ids, header):
    spelled = {"FID_IID": PEOPLE.FID + "_" + PEOPLE.IID, "IID": PEOPLE.IID, "IID_IID": PEOPLE.IID + "_" + PEOPLE.IID}
    cohort, _ = read(bed("a") if names == "bed" else vcf("a.vcf", columns=slice(2), names=spelled[names]))
    table = PEOPLE.assign(
        ID=spelled.get(names, spelled["FID_IID"]), FID=PEOPLE.IID if names == "IID_IID" else PEOPLE.FID
    )
    table[[*ids, "height"]][:0:-1].to_csv("y", sep=" ", index=False, header=header)
    np.testing.assert_array_equal(read_phenotype(cohort, PhenotypeFiles("y")).response.values, height[1:])


def test_the_number_at_the_end_of_a_name_is_not_taken_for_an_id():
    cohort, _ = read(vcf("a.vcf", columns=slice(2), names=PEOPLE.IID))
    table = pd.DataFrame({"ID": range(N), "who": PEOPLE.IID.to_numpy()[::-1], "height": height[::-1]})
    table.loc[N - 1, "who"] = "stranger"
    table.to_csv("y", index=False)
    np.testing.assert_array_equal(read_phenotype(cohort, PhenotypeFiles("y", "height")).response.values, height[1:])


PSAMS = {
    "no family": (True, {"#IID": PEOPLE.IID, "SEX": "NA", "height": height}),
    "words first": (True, {"#FID": 0, "IID": PEOPLE.IID, "SID": 1, "POP": "FIN", "height": height, "age": 50}),
    "a .fam file": (False, {0: 0, 1: PEOPLE.IID, 2: 0, 3: 0, 4: 1, 5: height}),
}


@pytest.mark.parametrize(("header", "columns"), PSAMS.values(), ids=PSAMS)
def test_the_phenotype_of_a_psam_file(header, columns):
    pgen("a")
    pd.DataFrame(columns).to_csv("a.psam", sep="\t", index=False, header=header)
    np.testing.assert_array_equal(read_phenotype(read("a")[0], PhenotypeFiles()).response.values, height)


def test_the_sexes_of_a_psam_file_check_the_numbering():
    pgen("a")
    rewritten("a.pvar", lambda text: text.replace(b"\n10\t", b"\n23\t"))
    PEOPLE.assign(SEX="M").rename(columns={"FID": "#FID"}).to_csv("a.psam", sep="\t", index=False)
    with pytest.warns(ak.KnockoffWarning, match="chromosome 23 was set aside as X"):
        read("a")


# Variants and calls


def test_the_forms_of_a_pvar_file():
    expected = ak.read_plink(bed("b")).variants
    pgen("a")
    text = SITES.assign(QUAL=".", FILTER="PASS", INFO="NOTE=two words").to_csv(sep="\t", index=False)
    text = f'##fileformat=PVARv1.0\n##INFO=<ID=NOTE,Description="5\' end">\n#{text}'.encode()
    forms = {"a.pvar": text, "a.pvar.zst": pa.compress(text, "zstd", asbytes=True), "a.pvar.gz": gzip.compress(text)}
    for name, content in [*forms.items(), ("a.pvar", Path("b.bim").read_bytes())]:
        for old in Path().glob("a.pvar*"):
            old.unlink()
        Path(name).write_bytes(content)
        pd.testing.assert_frame_equal(read("a")[0].variants, expected)


def test_a_pgen_file_with_phases_and_three_alleles():
    with pgenlib.PgenWriter(b"a.pgen", 3, 2, False, allele_ct_limit=3, hardcall_phase_present=True) as writer:
        writer.append_alleles(np.int32([0, 2, 1, 2, -9, -9]), True, 3)
        writer.append_alleles(np.int32([1, 0, 0, 1, 1, 1]), True, 2)
    Path("a.psam").write_text("#IID\na\nb\nc\n")
    Path("a.pvar").write_text("#CHROM POS ID REF ALT FILTER\n1 5 r A C,G .\n1 6 s A C q10\n")
    cohort, calls = read("a")
    assert calls.ravel().tolist() == [1, 1, 2] and list(cohort.variants.index) == [1]
    assert "1 variants have several alternative" in str(cohort.notes) and "1 variants have a FILTER" in cohort.notes[-1]


RECORDS = {  # the cells from ALT on; the counts, or None if it is set aside; the note
    "haploid": ("C . . . GT 0 1 .", [0, 2, MISSING], "2 calls are haploid"),
    "some haploid": ("C . . . GT 0|1 1 .", [1, 2, MISSING], "1 calls are haploid"),
    "half": ("C . . . GT 0/. .|1 1/1", [MISSING, MISSING, 2], "2 calls lack one of their two"),
    "polyploid": ("C . . . GT 0/1/1 0/1 ./1/.", [MISSING, 1, MISSING], "2 calls have more than two"),
    "dosages": ("C . . . DS 0.9 1.2 .", [1, MISSING, MISSING], "1 dosages are too far"),
    "whole dosages": ("C . . . DS 2 0 .", [2, 0, MISSING], "1 variants have dosages and no calls"),
    "both": ("C . . . GT:DS 0/1:0.6 0/0 1/1:2", [1, 0, 2], "Read 3 samples"),
    "filtered": ("C . q10;s50 . GT 0/1 0/0 1/1", [1, 0, 2], "1 variants have a FILTER other than PASS"),
    "symbolic": ("<DEL> . . END=9 GT 0/1 0/0 1/1", [1, 0, 2], "Read 3 samples"),
    "no ALT": (". . . . GT 0/0 0/0 ./.", [0, 0, MISSING], "Read 3 samples"),
    "three alleles": ("C,G . . . GT 0/2 1 0/0", None, "1 variants have several alternative alleles"),
    "gVCF": ("<NON_REF> . . END=9 GT 0/0 0/0 0/0", None, "1 variants are reference blocks"),
    "likelihoods": ("C . . . PL 0,1,2 0,1,2 0,1,2", None, "1 variants have neither GT nor DS"),
}


@pytest.mark.parametrize(("cells", "counts", "note"), RECORDS.values(), ids=RECORDS)
def test_a_record_is_handled_or_set_aside(capfd, cells, counts, note):
    cohort, calls = read(small_vcf("chr1 5 r A C . . . GT 0/0 0/1 1/1", f"chr1 6 s A {cells}"))
    assert calls.T.tolist() == [[0, 1, 2], *([counts] if counts else [])]
    assert note in cohort.notes[-1] or (counts and note in cohort.notes[-2])
    assert capfd.readouterr().err == ""  # though the header declares nothing


@pytest.mark.parametrize(("kind", "cells"), [("Float", "1.9 . 0.1"), ("Integer", "2 . 0")])
def test_declared_dosages(kind, cells):
    header = f'##FORMAT=<ID=DS,Number=A,Type={kind},Description="">\n'
    assert read(small_vcf(f"1 5 r A C . . . DS {cells}", header=header))[1].ravel().tolist() == [2, MISSING, 0]


def test_haploid_calls_on_x_are_not_remarked_on():
    cohort, _ = read(small_vcf("1 5 r A C . . . GT 0/0 0/1 1/1", "X 5 s A C . . . GT 0 1 0/1"))
    assert cohort.notes[1:] == ["1 variants on sex chromosomes or mitochondria (X) were set aside."]


@pytest.mark.parametrize(
    "change",
    [gzip.compress, lambda text: text.replace(b"\n", b"\r\n"), lambda text: text + b"\n\n"],
    ids=["gzip", "CRLF", "empty lines"],
)
def test_a_vcf_as_other_tools_leave_it(change):
    np.testing.assert_array_equal(read(rewritten(vcf("a.vcf"), change))[1], G)


# Refusals

GOOD = "1 5 r A C . . . GT 0/0 0/1 1/1"
END_BLOCK = 28  # bytes


def damaged(content):
    return content[:-300] + bytes(100) + content[-200:]


def with_list(name, ending, change):
    rewritten(f"a.{ending}", change)
    return name


def pipe():
    os.mkfifo("a.vcf")
    return "a.vcf"


REFUSED = {
    "absent": (lambda: ["--vcf", vcf("a.vcf"), "none.vcf"], "cannot read none.vcf: No such file"),
    "absent pgen": (lambda: ["--pfile", "none"], "cannot read none.psam"),
    "no genotypes": (lambda: [], "one of the arguments --bfile --pfile --vcf is required"),
    "twice": (lambda: ["--bfile", bed("a"), "./a.bed"], "a.bed was given twice"),
    "other people": (lambda: ["--bfile", bed("a"), bed("b", slice(200))], "but 3 are in only one"),
    "a pipe": (lambda: ["--vcf", pipe()], "a file is needed"),
    "not a VCF": (lambda: ["--vcf", bed("a") + ".bim"], "not a BCF file, nor a VCF"),
    "bzip2": (lambda: ["--vcf", rewritten(vcf("a.vcf"), bz2.compress)], "only with gzip or bgzip"),
    "sites only": (lambda: ["--vcf", small_vcf("1 5 r A C . . .", names="")], "has no samples"),
    "no variants": (lambda: ["--vcf", small_vcf()], "has no variants"),
    "a name twice": (lambda: ["--vcf", small_vcf(GOOD, names="a b a")], "samples repeat: 'a'"),
    "a lost name": (lambda: ["--vcf", small_vcf(GOOD, names="a b")], "has 12 cells, and the header 11"),
    "a lost call": (lambda: ["--vcf", small_vcf(GOOD, GOOD[:-4])], "has 11 cells, and the header 12"),
    "a second header": (lambda: ["--vcf", small_vcf(GOOD, "##fileformat=VCFv4.2")], "variant 2 ('##fileformat"),
    "an empty line": (lambda: ["--vcf", small_vcf(GOOD, "", GOOD)], "empty line before variant 2"),
    "a wrong call": (lambda: ["--vcf", small_vcf(GOOD[:-1] + "x")], "variant 1: it is malformed"),
    "a wrong position": (lambda: ["--vcf", small_vcf(GOOD, "2 1e+05" + GOOD[3:])], "variant 2: it is malformed"),
    "an unknown allele": (lambda: ["--vcf", small_vcf(GOOD[:-1] + "2")], "allele 2, which is not in ALT"),
    "a wrong dosage": (lambda: ["--vcf", small_vcf("1 5 r A C . . . DS 0 1 2.5")], "2.5 is not between 0 and 2"),
    "cut text": (lambda: ["--vcf", rewritten(vcf("a.vcf"), lambda b: b[:-3])], "truncated"),
    "cut gzip": (lambda: ["--vcf", rewritten(vcf("a.vcf"), lambda b: gzip.compress(b)[:-9])], "truncated"),
    "cut bgzip": (lambda: ["--vcf", rewritten(vcf("a.vcf.gz"), lambda b: b[:-END_BLOCK])], "truncated"),
    "cut BCF": (lambda: ["--vcf", rewritten(vcf("a.bcf"), lambda b: b[:-END_BLOCK])], "truncated"),
    "cut raw BCF": (lambda: ["--vcf", rewritten(vcf("a.bcf"), lambda b: gzip.decompress(b)[:-1])], "truncated"),
    "damaged BCF": (lambda: ["--vcf", rewritten(vcf("a.bcf"), damaged)], "damaged"),
    "cut pgen": (lambda: ["--pfile", rewritten(pgen("a"), lambda b: b[:-1])], "truncated"),
    "a lost person": (
        lambda: ["--pfile", with_list(pgen("a"), "psam", lambda b: b[: b.index(b"F101")])],
        "202 samples",
    ),
    "no header": (lambda: ["--pfile", with_list(pgen("a"), "psam", lambda b: b[1:])], "no header that starts with"),
    "no rows": (lambda: ["--pfile", with_list(pgen("a"), "psam", lambda b: b"#IID\n")], "a.psam: it has no rows"),
    "no ALT": (lambda: ["--pfile", with_list(pgen("a"), "pvar", lambda b: b.replace(b"ALT", b"A1"))], "lacks 'ALT'"),
    "a cut pvar": (lambda: ["--pfile", with_list(pgen("a"), "pvar", lambda b: b[:-3])], "row 60 has too few columns"),
}


@pytest.mark.parametrize(("arguments", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_one_line_and_leaves_nothing(cli, capfd, arguments, message):
    status, _, err = cli("gwas", *arguments(), "--out", "out")
    assert (status, err.count("\n")) == (2, 1) and message in err
    assert capfd.readouterr().err == "" and not [path for path in Path("out").rglob("*") if path.is_file()]


# Against PLINK 2


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_the_counts_are_those_of_plink2():
    def plink2(*words):
        subprocess.run(["plink2", "--threads", "1", "--memory", "700", *words], check=True, capture_output=True)

    dosages = " ".join(f"{value / 10_000:g}" for value in range(0, 20_001, 10))
    names = " ".join(f"s{k}" for k in range(2001))
    header = '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    for source, options in [
        (small_vcf(f"1 5 r A C . . . DS {dosages}", names=names, header=header, name="a.vcf"), ["dosage=DS"]),
        (small_vcf("1 5 r A C . q10 . GT 1 0/. 1|0", header=DECLARED), ["--vcf-half-call", "missing"]),
    ]:
        plink2("--vcf", source, *options, "--make-pgen", "vzs", "--out", "p")
        plink2("--pfile", "p", "vzs", "--make-bed", "--out", "b")
        ours, through_pgen, through_bed = (read(name)[0] for name in (source, "p", "b"))
        assert ours.bed.digest == through_pgen.bed.digest == through_bed.bed.digest
        pd.testing.assert_frame_equal(ours.variants, through_bed.variants)
        assert set(through_pgen.notes) <= set(ours.notes) and len(through_pgen.notes) == 2
