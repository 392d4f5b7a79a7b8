"""A cohort's files as people have them, and the genetics that depends on reading them right."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

import adaknock as ak
from adaknock.gwas.phenotypes import read_phenotype
from adaknock.gwas.settings import PhenotypeFiles

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")

N = 200
rng = np.random.default_rng(0)
G = rng.binomial(2, 0.3, (N, 60)).astype(np.int8)
height = rng.normal(170, 8, N).round(2)
age = rng.integers(20, 80, N)
ill = np.arange(N) % 2
numbers = 501 + rng.permutation(N)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cohort(calls=G, **listed):
    usual = {"chromosome": [1] * 60, "bp_position": range(1, 61), "pheno": height, "iid": [f"P{k}" for k in numbers]}
    to_bed("cohort.bed", calls, usual | listed)
    return "cohort"


def write(name, columns, header=True):
    pd.DataFrame(columns)[::-1].to_csv(name, sep=" ", index=False, header=header)
    return name


def phenotype(prefix, *files, **options):
    return read_phenotype(ak.read_plink(prefix), PhenotypeFiles(*files, **options))


PADDED = [f"{k:06}" for k in numbers]
DOTTED = [f"{k}.1" for k in numbers]
WORDS = [f"P{k}" for k in numbers]
HEADERLESS = {
    "lost zeros": (PADDED, [numbers]),
    "lost zeros behind a family": (PADDED, [[0] * N, numbers]),
    "some lost zeros": ([f"{k - 501:03}" for k in numbers], [numbers - 501]),
    "whole numbers as floats": (numbers.astype(str), [numbers.astype(float)]),
    "IDs with a point": (DOTTED, [DOTTED]),
    "the family after the individual": (WORDS, [WORDS, [0] * N]),
    "row numbers first": (WORDS, [range(N), [0] * N, WORDS]),
}


@pytest.mark.parametrize(("iid", "ids"), HEADERLESS.values(), ids=HEADERLESS)
def test_the_cohort_says_which_columns_are_ids(iid, ids):
    found = phenotype(cohort(iid=iid), write("y", dict(enumerate([*ids, height])), header=False))
    np.testing.assert_array_equal(found.response.values, height)


@pytest.mark.parametrize("values", [ill + 1, np.where(ill, "affected", "unaffected")], ids=["codes", "words"])
def test_a_first_row_about_a_person_is_data(values):
    found = phenotype(cohort(), write("y", {0: 0, 1: WORDS, 2: values}, header=False))
    np.testing.assert_array_equal(found.response.values, ill)


@pytest.mark.parametrize("ids", [[numbers], [[0] * N, numbers], [numbers // 4, numbers]])
def test_ids_that_match_nobody_are_never_analysed(ids):
    with pytest.raises(ValueError, match="no sample of y can be matched"):
        phenotype(cohort(), write("y", dict(enumerate([*ids, height])), header=False))


def test_an_oxford_file_declares_its_types():
    people = pd.DataFrame({"ID_1": 0, "ID_2": WORDS, "missing": 0.01, "batch": age % 3, "age": age, "count": age % 3})
    with open("cohort.sample", "w") as file:
        print(*people, "ill\n0 0 0 D C P B", file=file)
        people.assign(ill=ill).to_csv(file, sep=" ", index=False, header=False)
    found = phenotype(cohort(), "cohort.sample", covar="cohort.sample")
    np.testing.assert_array_equal(found.response.values, age % 3)
    np.testing.assert_array_equal(found.covariates, np.column_stack([age, np.eye(3)[age % 3]]))
    np.testing.assert_array_equal(phenotype("cohort", "cohort.sample", "ill").response.values, ill)


def test_plinks_codes_hold_where_a_file_stores_them_as_categories():
    pd.DataFrame({"IID": WORDS, "ill": pd.Categorical(np.array([0, *ill[1:] + 1], str))}).to_parquet("y")
    np.testing.assert_array_equal(phenotype(cohort(), "y").response.values, ill[1:])


def test_covariates_by_range_and_as_categories():
    write("c", {"IID": WORDS, "PC1": G[:, 0], "PC2": G[:, 1], "PC3": G[:, 2], "age": age, "batch": age % 3})
    found = phenotype(cohort(), covar="c", covar_names=["PC1-PC3", "batch"], categorical=["batch"])
    np.testing.assert_array_equal(found.covariates, np.column_stack([G[:, :3], np.eye(3)[age % 3]]))
    with pytest.raises(ValueError, match="'age' were named, but no file of covariates"):
        ak.run_gwas("cohort", "out", covar_names="age")


def test_codes_for_missing_are_counted_or_named():
    people = ak.read_plink(cohort())
    write("c", {"IID": WORDS, "age": [-9, *age[1:]], "site": ["Hull", "NONE", *["York", "Hull"] * 99]})
    assert read_phenotype(people, PhenotypeFiles(covar="c")).rows[0] == 2
    assert "1 values of -9" in str(people.notes) and "1 values of NONE" in str(people.notes)
    with pytest.warns(ak.KnockoffWarning, match="'age' has -999"):
        phenotype("cohort", covar=write("c", {"IID": WORDS, "age": [-999, *age[1:]]}))
    with pytest.warns(ak.KnockoffWarning, match="values around -9"):
        phenotype(cohort(pheno=age - 50))


def test_a_bim_without_centimorgans():
    clean = ak.read_plink(cohort()).variants
    pd.read_csv("cohort.bim", sep="\t", header=None).drop(columns=2).to_csv(
        "cohort.bim", sep=" ", index=False, header=False
    )
    pd.testing.assert_frame_equal(ak.read_plink("cohort").variants, clean)


def run(prefix, out="out", **options):
    return ak.run_gwas(prefix, out, statistic="lcd", states=2, **options)


def test_the_same_person_twice_is_named():
    twice = [*range(N - 1), 7]
    with pytest.warns(ak.KnockoffWarning, match=f"1 of 200 samples repeat the ID .* '0 {WORDS[7]}'"):
        run(cohort(iid=np.array(WORDS)[twice]))
    with pytest.raises(ValueError, match="IDs repeat in the .fam file"):
        run("cohort", pheno=write("y", {"IID": WORDS, "height": height}))
    wide = np.random.default_rng(1).binomial(2, 0.3, (N, 300)).astype(np.int8)[twice]
    wide[-1, :2] = 1  # a few wrong calls
    with pytest.warns(ak.KnockoffWarning, match=f"identical .* '0 {WORDS[-1]}' to '0 {WORDS[7]}'"):
        run(cohort(wide, chromosome=[1] * 300, bp_position=range(1, 301)))


def test_hardy_weinberg_is_tested_among_each_phenotypes_own_controls():
    calls = G.copy()
    calls[ill == 1, 0] = np.resize([0, 2], N // 2)
    cohort(calls)
    write("y", {"IID": WORDS, "ill": ill, "well": 1 - ill, "height": height})
    failed = {name: run("cohort", pheno="y", pheno_name=name).snps.failed[0] for name in ("height", "ill", "well")}
    assert failed == {"height": "hwe", "ill": "", "well": "hwe"}  # all in one folder


@pytest.mark.parametrize(("last", "autosomes"), [(20, 19), (30, 29), (39, 38)])
def test_another_species_x_is_noticed(last, autosomes):
    calls = G.copy()
    calls[ill == 1, 30:] = 2 * (calls[ill == 1, 30:] > 0)
    cohort(calls, chromosome=np.repeat([1, last], 30), sex=2 - ill)
    assert len(ak.read_plink("cohort", autosomes=autosomes).variants) == 30
    with pytest.warns(ak.KnockoffWarning, match=f"males are hardly ever heterozygous.*--autosomes {autosomes}"):
        ak.read_plink("cohort")


@pytest.mark.parametrize("last", [23, 24, 26])
def test_autosomes_with_the_numbers_of_human_sex_chromosomes_are_noticed(last):
    cohort(chromosome=np.repeat([1, last], 30), sex=2 - ill)
    assert len(ak.read_plink("cohort", autosomes=29).variants) == 60
    with pytest.warns(ak.KnockoffWarning, match=f"chromosome {last} was set aside"):
        ak.read_plink("cohort")


def test_a_human_x_raises_no_alarm():
    calls = G.copy()
    calls[ill == 1, 30:] = 2 * (calls[ill == 1, 30:] > 0)
    found = ak.read_plink(cohort(calls, chromosome=np.repeat([1, 23], 30), sex=2 - ill))
    assert len(found.variants) == 30 and "read as in humans" in str(found.notes)


@pytest.mark.parametrize("option", ["--pheno", "--covar", "--annotations", "--pheno-name"])
def test_a_file_given_twice_is_refused(cli, option):
    status, _, err = cli("gwas", "--out", "out", option, "a", option, "b")
    assert status == 2 and f"{option} takes one" in err


def test_a_named_id_beats_row_numbers():
    table = pd.DataFrame({"ID": numbers - 500, "height": height})[:190].set_axis(range(1, 191))
    table.loc[190, "ID"] = 777  # was not genotyped
    table.to_csv("y")
    found = phenotype(cohort(iid=(numbers - 500).astype(str)), "y")
    np.testing.assert_array_equal(found.response.values, height[:189])


def test_an_oxford_file_with_one_id():
    rows = pd.DataFrame({"ID": WORDS, "sex": 1 + age % 2, "ill": ill}).to_csv(sep=" ", index=False, header=False)
    with open("y", "w") as file:
        file.write(f"ID sex ill\n0 D B\n{rows}")
    np.testing.assert_array_equal(phenotype(cohort(), "y").response.values, ill)


def test_a_fam_file_as_the_file_of_phenotypes():
    found = phenotype(cohort(father=numbers[::-1].astype(str)), "cohort.fam")
    np.testing.assert_allclose(found.response.values, height, rtol=1e-6)


def test_none_stays_where_it_is_a_level():
    write(
        "y",
        {"IID": WORDS, "ill": np.where(ill, "SEVERE", "NONE"), "smokes": np.array(["NONE", "LIGHT", "HEAVY"])[age % 3]},
    )
    found = phenotype(cohort(), "y", covar="y", covar_names=["smokes"])
    assert np.array_equal(found.response.values, ill) and found.covariates.shape == (N, 3)


def test_a_third_value_among_cases_and_controls_is_named():
    with pytest.warns(ak.KnockoffWarning, match="has the values -1.0, 0.0, 1.0"):
        phenotype(cohort(pheno=[-1, *ill[1:]]))


def test_a_study_with_codes_or_without_values_is_named():
    z = [-999, *rng.normal(size=29)]
    with pytest.warns(ak.KnockoffWarning, match="'Z': -999 lies far outside"):
        found = ak.read_sumstats(write("s", {"SNP": WORDS[:30], "Z": z}))
    assert found.neg_log10_p.max() < 5 and found.neg_log10_p.isna().sum() == 1
    with pytest.warns(ak.KnockoffWarning, match="no p-value in any row"):
        ak.read_sumstats(write("s", {"SNP": WORDS[:30], "Z": 1.5, "P": "NA"}))
