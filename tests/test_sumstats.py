"""Outside studies and annotations, in the forms in which users have them."""

import gzip
import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from scipy.stats import norm

import adaknock as ak
from adaknock.gwas.settings import OutsideFiles
from adaknock.gwas.sides import read_outside

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning", "error::RuntimeWarning")

NAN = np.nan
Z = np.array([0.5, -3, 9])
STRENGTH = -np.log10(2 * norm.sf(abs(Z)))
SE = np.array([0.04, 0.1, 0.05])
VCF_HEADER = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"
BIM = ["1 rs1 100 A G", "1 rs2 200 C T", "2 rs3 100 A AT", "2 rs4 400 A T"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(rows, name="study", separator=" "):
    "A file of `rows`, which have bars between them."
    Path(name).write_text("".join(row.strip().replace(" ", separator) + "\n" for row in rows.split("|")))
    return name


def write_columns(columns):
    pd.DataFrame({"SNP": ["rs1", "rs2", "rs3"], **columns}).to_csv("study", sep="\t", index=False, na_rep="NA")
    return "study"


def write_vcf(rows, samples="height"):
    return write(f"##fileformat=VCFv4.2|##contig=<ID=1,length=900>|{VCF_HEADER} {samples}|{rows}", "study.vcf", "\t")


def cohort_of(bim=BIM, autosomes=None):
    chrom, ids, pos, allele, other = zip(*map(str.split, bim), strict=True)
    properties = {"chromosome": chrom, "sid": ids, "bp_position": list(map(int, pos))}
    to_bed("cohort.bed", np.zeros((2, len(bim)), np.int8), properties | {"allele_1": allele, "allele_2": other})
    return ak.read_plink("cohort", autosomes=autosomes)


def studies(*paths, bim=BIM, columns=None, autosomes=None):
    "A row for each study, and the notes."
    cohort = cohort_of(bim, autosomes)
    found = read_outside(cohort, OutsideFiles(paths, columns), autosomes)
    return found.studies.to_numpy().T, " ".join(cohort.notes)


def annotations(path, bim=BIM):
    return read_outside(cohort_of(bim), OutsideFiles(annotations=path), None).annotations.reset_index(drop=True)


def assert_close(found, expected):
    np.testing.assert_allclose(np.asarray(found, float), expected, atol=1e-3)


class TestStatistics:
    @pytest.mark.parametrize(
        "columns",
        [
            *({name: Z} for name in ["Z", "Zscore", "T", "T_STAT", "STAT", "Z_STAT"]),
            {"Effect": Z * SE, "StdErr": SE, "HetChiSq": 4},
            {"b": Z * SE, "sebeta": SE},
            {"OR": np.exp(Z * SE), "LOG(OR)_SE": SE},
            {"hazard_ratio": np.exp(Z * SE), "standard_error": SE},
            {"beta": [NAN, *(Z * SE)[1:]], "odds_ratio": [np.exp(Z[0] * SE[0]), NAN, NAN], "standard_error": SE},
            {"CHISQ": Z**2, "T": 30, "U": 20},
            {"TEST": "ADD", "STAT": abs(Z)},
            {"BETA": Z * SE, "SE": SE, "Tstat": 40 * Z, "var": 1600},
            {"Z": 1, "P": 10**-STRENGTH},
        ],
        ids=" ".join,
    )
    def test_sources(self, columns):
        assert_close(ak.read_sumstats(write_columns(columns)).neg_log10_p, STRENGTH)

    def test_named_columns_win(self):
        path = write_columns({"P": 0.5, "w": Z, "x": Z * SE, "y": np.exp(Z * SE), "s": SE})
        for names in ({"z": "w"}, {"beta": "x", "se": "s"}, {"odds_ratio": "y", "se": "s"}):
            assert_close(ak.read_sumstats(path, **names).neg_log10_p, STRENGTH)
        with pytest.raises(ValueError, match="--se-column"):
            ak.read_sumstats(path, beta="x")

    def test_huge_scores_and_failed_fits(self):
        found, notes = studies(write("SNP OR SE|rs1 2.718281828 0.01|rs2 0 0.1|rs3 1.5 0|rs4 1 0.1"))
        assert_close(found, [[2173.5705, NAN, NAN, 0]])
        assert "computed from the logarithm of 'OR' over 'SE'" in notes and "2 rows have no p-value" in notes

    @pytest.mark.parametrize(
        ("columns", "cause"),
        [
            ({"STAT": Z**2}, "may be a chi-square"),
            ({"TEST": "GENO_2DF", "STAT": Z**2}, "joint test"),
            ({"CHISQ": Z**2, "DF": 2}, "row 2, column 'DF'"),
            ({"OR": Z, "SE": SE}, "row 3, column 'OR'.*--beta-column"),
            ({"BETA": Z, "SE": -SE}, "not a standard error"),
            ({"Tstat": Z, "varT": 9}, "no column is known"),
            ({"ZSTAT": Z, "NSNPS": 9}, "no column is known"),
            ({"TEST": ["age", "sex", "age"], "P": 0.5}, "several tests"),
        ],
    )
    def test_refused(self, columns, cause):
        with pytest.raises(ValueError, match=cause):
            ak.read_sumstats(write_columns(columns))

    def test_odds_ratios_called_effect(self):
        path = write("SNP Effect SE|" + "|".join(f"rs{j} {0.9 + j / 100} 0.1" for j in range(20)))
        with pytest.raises(ValueError, match="like odds ratios"):
            ak.read_sumstats(path)
        assert ak.read_sumstats(path, odds_ratio="Effect").neg_log10_p.max() < 1


class TestRows:
    @pytest.mark.parametrize(
        ("taken", "others"),
        [
            ("TREND", "GENO ALLELIC DOM REC"),
            ("ADD", "age ADDxage USER_2DF"),
            ("ADD-CONDTL", "ADD-INT_SNP ADD-INT_SNPxage ADD-INT_2DF"),
            ("ADD-INT_SNP", "ADD-INT_SNPxage ADD-INT_2DF"),
        ],
    )
    def test_one_test_is_taken(self, taken, others):
        rows = "|".join(f"rs1 {test} 1e-9" for test in others.split())
        found, notes = studies(write(f"SNP TEST P|{rows}|rs1 {taken} 0.01"))
        assert found[0, 0] == 2 and f"The test {taken} was taken" in notes

    def test_tests_under_an_unknown_heading(self):
        with pytest.warns(ak.KnockoffWarning, match="several p-values for 2 of 2"):
            studies(write("SNP kind P|rs1 a 0.1|rs1 b 0.2|rs2 a 0.3|rs2 b 0.4"))

    @pytest.mark.parametrize("units", ["-;-;-;-", ";;bp;", "(text);(1-22);(bp);(0-1)", "unit;;;"])
    def test_units(self, units):
        with pytest.warns(ak.KnockoffWarning, match="row 2 seems to hold units"):
            found = ak.read_sumstats(write(f"SNP;CHR;BEG;P|{units}|rs1;1;100;0.1|rs2;1;200;0.01"))
        assert list(found.id) == ["rs1", "rs2"] and list(found.pos) == [100, 200]

    @pytest.mark.parametrize("rows", ["rs1;1;5.000;0.1", "rs1;1;5,000;0,1", ";;Mb;|rs1;1;5;0.1"])
    def test_positions_that_are_not_base_pairs(self, rows):
        with pytest.raises(ValueError, match="row 2, column 'BP'"):
            ak.read_sumstats(write(f"SNP;CHR;BP;P|{rows}|rs2;1;700;1"))

    def test_positions_written_as_floats(self):
        assert list(ak.read_sumstats(write("CHR BP P|1 5.000 0.1|1 7000.000 0.1")).pos) == [5, 7000]


class TestVcf:
    def test_every_row_has_its_own_keys(self):
        rows = [
            "1 100 rs1 A G . PASS . ES:SE:LP 1:1:2",
            "1 200 . C T . PASS . LP:ID:ES 3:rs2",
            "1 300 . C T . PASS AF=0.1;RSID=rs3 SE:ES:LP 0.1:-0.3:.",
            "1 400 rs4 C T . PASS . EZ 9",
            "1 500 rs5 C A,T . PASS . ES:LP 1,1:4,5",
            "1 600 . C T . PASS . ES:SE:LP .",
        ]
        text = Path(write_vcf("|".join(rows))).read_bytes()
        Path("study.vcf.gz").write_bytes(gzip.compress(text[:90]) + gzip.compress(text[90:]))  # in blocks, as bgzip's
        for path in ("study.vcf", "study.vcf.gz"):
            found = ak.read_sumstats(path)
            assert list(found.columns) == ["id", "chrom", "pos", "neg_log10_p"]
            assert list(found.id.fillna("")) == ["rs1", "rs2", "rs3", "rs4", "rs5", "rs5", ""]
            assert_close(found.neg_log10_p, [2, 3, *STRENGTH[1:], 4, 5, NAN])

    def test_several_studies_and_alleles(self):
        path = write_vcf("1 100 . A T,G . . . LP 9,1 8,2", samples="height weight")
        with pytest.raises(ValueError, match="2 studies: 'height', 'weight'.*--p-column"):
            ak.read_sumstats(path)
        assert list(studies(path, path, columns={"p": ["weight", "height"]})[0][:, 0]) == [2, 1]

    @pytest.mark.parametrize(
        ("row", "samples", "cause"),
        [
            ("A G . . . GT:DP 0/1:9 1/1:7", "S1 S2", "genotypes"),
            ("A G . . . AF 0.1", "height", "FORMAT has 'AF'"),
            ("A G . . . LP high", "height", "row 4, column 'LP'"),
            ("A G . . . LP 1,2", "height", "one LP for each ALT"),
            ("A G . . . ID:LP 1:100:2", "height", "more values"),
        ],
    )
    def test_refused(self, row, samples, cause):
        with pytest.raises(ValueError, match=cause):
            ak.read_sumstats(write_vcf(f"1 100 rs1 {row}", samples))


class TestColumnsOfSeveralFiles:
    @pytest.fixture
    def paths(self):
        return [write("SNP a|rs1 0.1", "one"), write("name b|rs1 0.01", "two"), write("SNP P|rs1 0.001", "three")]

    @pytest.mark.parametrize(
        "columns",
        [{"p": ["b", "a"], "id": "name", "z": None}, [{"p": "a"}, {"p": "b", "id": "name"}, None]],
    )
    def test_each_file_takes_its_own(self, paths, columns):
        assert_close(studies(*paths, columns=columns)[0][:, 0], [1, 2, 3])

    def test_other_roles_for_other_files(self, paths):
        found, _ = studies(*paths, columns={"p": "a", "neg_log10_p": "b", "id": "name"})
        assert_close(found[:, 0], [1, 0.01, 3])

    @pytest.mark.parametrize(
        ("columns", "cause"),
        [
            ({"p": ["a", "b"], "id": ["name", "nmae"]}, "no column 'nmae'"),
            ({"p": ["a", "SNP"]}, "one name for each file"),
            ({"pval": "a"}, "no role 'pval'"),
            ([{"p": "a"}], "each of the 3 studies"),
            (["a", "b", "P"], "must be a dict"),
            ([{"p": "b"}, None, None], "one: it has no column 'b'"),
        ],
    )
    def test_refused(self, paths, columns, cause):
        with pytest.raises(ValueError, match=cause):
            studies(*paths, columns=columns)

    @pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
    def test_pipes(self):
        for name, rows in {"one": "SNP a|rs1 0.1", "two": "SNP b|rs1 0.01", "marks": "1 0 150"}.items():
            os.mkfifo(name)
            threading.Thread(target=write, args=(rows, name), daemon=True).start()
        assert_close(studies("one", "two", columns={"p": ["a", "b"]})[0][:, 0], [1, 2])
        assert list(annotations("marks").in_interval) == [1, 0, 0, 0]


class TestMatching:
    @pytest.mark.parametrize(
        "rows",
        [
            "variant logp|1:100:A:G 1|chr1_200_T_C_b38 2|2/100/A/AT 3|rs4 4",
            "MarkerName CHR BP logp|1:100 NA NA 1|x 1 200 2|2:100_I/D NA NA 3|rs4 NA NA 4",
            "variant rsid logp|1:100:A:C . 9|1:100:A:G . 1|1:200:C:T . 2|2:100:A:AT . 3|2:400:A:T rs4 4",
            "CHR BP A1 A2 logp|1 100 g a 1|1 100 T C 9|1 200 G A 2|2 100 - T 3|2 100 A C 9|2 400 1 2 4",
            "CHR BP A1 logp|1 100 G 1|1 100 C 9|1 200 T 2|2 100 AT 3|2 400 T 4|2 400 G 9",
            "CHR BP A1 logp|1 100 B 1|1 200 A 2|2 100 A 3|2 400 B 4",
            "CHR BP REF ALT A1 logp|1 100 A G A 1|1 100 A C A 9|1 200 C G,T T 2|1 200 C G,T G 9|2 100 A AT AT 3"
            "|2 400 A T T 4",
            "SNP A1 A2 logp|rs1 A C 9|rs1 A G 1|rs9;rs2 C T 2|rs3 A ATT 9|rs3 ATG AG 3|rs4 A T 4",
        ],
    )
    def test_each_snp_finds_its_row(self, rows):
        assert_close(studies(write(rows, separator="\t"))[0], [[1, 2, 3, 4]])

    def test_what_the_alleles_rule_out_is_counted(self):
        rows = "SNP CHR BP A1 A2 logp|x 1 100 A C 1|rs2 1 200 C A 2|y 2 100 A G 3|z 2 400 T A 4"
        found, notes = studies(write(rows))
        assert_close(found, [[NAN, 2, NAN, 4]])
        assert "2 SNPs were not matched" in notes and "1 SNPs were matched by ID, although" in notes

    def test_an_id_that_is_only_a_place(self):
        found, _ = studies(write("SNP A1 A2 logp|1:100 A C 1|1:200 A G 2"), bim=["1 1:100 100 A G", "1 1:200 200 A G"])
        assert_close(found, [[NAN, 2]])

    @pytest.mark.parametrize("alleles", ["0 0", "1 2", "A B", "A1 A2", "0 C"])
    def test_unknown_alleles_rule_out_nothing(self, alleles):
        assert studies(write("CHR BP A1 A2 logp|1 100 C G 1"), bim=[f"1 rs1 100 {alleles}"])[0] == 1

    def test_a_site_with_two_of_our_variants(self):
        found, _ = studies(write("CHR BP A1 logp|1 100 T 1"), bim=["1 rs1 100 A G", "1 rs1 100 A T"])
        assert_close(found, [[NAN, 1]])

    def test_ids_of_an_array_are_not_places(self):
        found, _ = studies(write("SNP logp|AX-17 1|SNP_5 2"), bim=["1 AX-17 100 A G", "1 SNP_5 200 A G"])
        assert_close(found, [[1, 2]])

    def test_other_species(self):
        path = write("MarkerName logp|23:100:A:G 1|chr25_100 2")
        assert_close(studies(path, bim=["23 a 100 A G", "25 b 100 A G"], autosomes=29)[0], [[1, 2]])


class TestAnnotations:
    @pytest.mark.parametrize("separator", [" ", "\t"])
    @pytest.mark.parametrize(
        "top",
        [
            "",
            "chrom start end name score\n",
            "#chrom chromStart chromEnd name score\n",
            'browser hide all\ntrack name=marks description="my marks" useScore=1 color=0,0,9\n',
            "track name=a type=b useScore=1 visibility=2\n",
        ],
    )
    def test_bed_with_ids(self, top, separator):
        rows = "chr2 0 1 rs4 4\nchr1 0 1 rs1 1\nchr1 0 1 rs2 2\nchr1 0 1 rs2 9\nchr2 5 6 . 7\nchr2 0 1 rs3 3\n"
        Path("marks").write_text(
            (top if "track" in top else top.replace(" ", separator)) + rows.replace(" ", separator)
        )
        assert annotations("marks").to_dict("list") == {"score": [1, 2, 3, 4]}

    @pytest.mark.parametrize(
        ("rows", "expected"),
        [
            ("chr1 100 200", {"in_interval": [0, 1, 0, 0]}),
            ("browser hide all|1 99 100|track name=b|2 0 399|X 0 900", {"in_interval": [1, 0, 1, 0]}),
            ("# my peaks|1 100 200|2 0 9", {"in_interval": [0, 1, 0, 0]}),
            ("seqnames start end|1 100 200", {"in_interval": [0, 1, 0, 0]}),
            ("1 0 150 1|1 150 200 b2|2 0 9 3", {"in_interval": [1, 1, 0, 0]}),
            ("chr1 100 100|chr2 400 400", {"in_interval": [1, 0, 0, 1]}),
            ("1 0 900 2|1 150 250 5|2 0 100 -1", {"in_interval": [1, 1, 1, 0], "score": [2, 5, -1, NAN]}),
            (
                "1 0 900 exon|1 150 250 tss",
                {"in_interval": [1, 1, 0, 0], "name=exon": [1, 1, 0, 0], "name=tss": [0, 1, 0, 0]},
            ),
            ("1 0 150 p1 0 + 0 150 255,0,0|2 300 500 p2 0 + 310 490 0", {"in_interval": [1, 0, 0, 1]}),
            ("1 0 150 p1 0 . 2.5 -1|2 9 500 p2 0 . 7 -1", {"in_interval": [1, 0, 1, 1], "column7": [2.5, NAN, 7, 7]}),
            ("1 99 100 rs1|2 399 400 rs4", {"listed": [1, 0, 0, 1]}),
            ("rs2|rs3", {"listed": [0, 1, 1, 0]}),
            ("CHR BP REF ALT s|2 400 A C 9|2 400 A T 4|1 100 A G 1", {"s": [1, NAN, NAN, 4]}),
            ("2:400:A:T 4|1:100:A:G 1", {"column2": [1, NAN, NAN, 4]}),
            ("2 400 4|1 100 1", {"column3": [1, NAN, NAN, 4]}),
            ("s SNP|4 rs4|1 rs1|9 rs1|2 rs2|3 rs3", {"s": [1, 2, 3, 4]}),
            ("SNP rs1|rs1 1|rs2 2|rs3 3|rs4 4", {"rs1": [1, 2, 3, 4]}),
        ],
    )
    def test_forms(self, rows, expected):
        pd.testing.assert_frame_equal(annotations(write(rows)), pd.DataFrame(expected, dtype=float))

    @pytest.mark.parametrize("top", ["", "rs99 splice|", "kgp7 intron|"])
    def test_nothing_but_words(self, top):
        found = annotations(write(f"{top}rs1 coding|rs2 intron|rs3 intron|rs4 utr"))
        assert list(found.column2) == ["coding", "intron", "intron", "utr"]

    def test_rows_follow_the_bim_file(self):
        bim = ["2 c 100 A G", "X x 100 A G", "1 b 200 A G", "1 a 100 A G"]
        assert list(annotations(write("s|3|9|2|1"), bim).s) == [1, 2, 3]
        assert list(annotations(write("s|3|2|1"), [bim[3], bim[2], bim[1], bim[0]]).s) == [3, 2, 1]
        with pytest.raises(ValueError, match="each of the 4 variants"):
            annotations(write("s|3|2|1"), bim)

    @pytest.mark.parametrize(
        ("rows", "cause"),
        [
            ("track name=a|1 0 9|1 5 9|1 9 5", "study, row 4, column 'column3': '5' is before"),
            ("1 0 9|1 5 9|1 9", "cannot read study: row 3"),
            ("CHR BP s|1 1 1|1 2 2|1 3 3|1 4 4", "genome build"),
            ("SNP s|a1 1|a2 2|a3 3|a4 4", "do not match"),
            ("SNP s|11 1|12 2|13 3|14 4", "do not match"),
            ("SNP s|a1 1|a1 2|a2 3|a2 4", "do not match"),
        ],
    )
    def test_refused(self, rows, cause):
        with pytest.raises(ValueError, match=cause):
            annotations(write(rows))

    def test_intervals_without_a_snp(self):
        with pytest.warns(ak.KnockoffWarning, match="no SNP is in an interval"):
            assert annotations(write("chr9 0 900")).columns.empty
