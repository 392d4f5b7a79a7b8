"""An ordinary file reads like a clean one, and anything else ends in one line."""

import gzip
import io
from random import Random

import numpy as np
import pandas as pd
import pytest

from adaknock.files.roles import split_samples
from adaknock.files.tables import numbers, read_table

NAMES = ["007", "1e5", "SEPT2", "gène", "a b", "x,y", "=1+1", "5'UTR", "TP53", "BRCA1", "EGFR", "MYC"]


def random_table(rng):
    names = ["first", *rng.sample(NAMES, rng.randint(2, 12))]

    def number():
        return rng.choice([np.nan, float(rng.randint(-9, 2000)), rng.gauss(0, 1) * 10.0 ** rng.randint(-30, 9)])

    return pd.DataFrame(
        {"gene": names} | {f"v{j}": [0.25, *(number() for _ in names[1:])] for j in range(rng.randint(1, 4))}
    )


def written(table, rng):
    separator = rng.choice(",\t; ")
    options = {"decimal": rng.choice(".," if separator in "\t;" else "."), "index": False}
    missing = rng.choice(["NA", "nan", "#N/A", "."] + [""] * (separator != " "))
    lines = table.to_csv(sep=separator, na_rep=missing, quoting=rng.choice([0, 1, 2]), **options).splitlines()
    above = rng.choice([[], ["# made by a script"], ["Results", ""], ["## one", "## two"]])
    text = rng.choice(["\n", "\r\n", "\r"]).join(above + lines + [""] * rng.choice([0, 1, 3]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return rng.choice([data, gzip.compress(data)])


def assert_reads_as(path, table):
    found = read_table(path)
    assert found.names == list(table) and list(found.text(0)) == list(table.gene)
    for j in range(1, table.shape[1]):
        np.testing.assert_allclose(numbers(found, j), table.iloc[:, j], rtol=1e-14)


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
def test_text_in_any_form_reads_back_equal(tmp_path):
    for rng in map(Random, range(600)):
        (tmp_path / "t").write_bytes(written(table := random_table(rng), rng))
        assert_reads_as(tmp_path / "t", table)


def test_workbooks_and_parquet_read_back_equal(tmp_path):
    for rng in map(Random, range(20)):
        table = random_table(rng).query("gene != '=1+1'")  # openpyxl would write it as a formula
        table.to_parquet(tmp_path / "t", index=False)
        assert_reads_as(tmp_path / "t", table)
        table.to_excel(book := io.BytesIO(), index=False, startrow=2, startcol=1)
        (tmp_path / "t").write_bytes(book.getvalue())
        assert_reads_as(tmp_path / "t", table)


CLEAN = b"gene,W,u\n" + b"".join(b"g%d,%.1f,%d\n" % (j, 3 - j / 4, j % 5) for j in range(16))
SCRAPS = [b",", b"\n", b'"', b";", b"\t", b"#", b"NA", b"inf", b"1e999", b"\0", b" ", b"\x1f"]


def mangled(rng):
    data = rng.choice([CLEAN, CLEAN, CLEAN, gzip.compress(CLEAN, mtime=0), b"PAR1", b"PK\x03\x04", b""])
    for _ in range(rng.randint(0, 4)):
        at, scrap = rng.randint(0, len(data)), rng.choice([rng.choice(SCRAPS), rng.randbytes(rng.randint(0, 6))])
        data = data[:at] + scrap + data[at + rng.choice([0, 1, 5, 200]) :]
    return data


@pytest.mark.parametrize("command", ["filter --w W --side u", "select --response W --statistic lcd"])
def test_any_input_succeeds_or_ends_in_one_line(cli, tmp_path, command):
    for rng in map(Random, range(300)):
        (tmp_path / "t").write_bytes(data := mangled(rng))
        status, out, err = cli(*command.split(), tmp_path / "t", "--seed", 0)
        assert (status == 0 and out.startswith("name,")) or (status == 2 and not out and err.count("\n") == 1), data


@pytest.mark.parametrize(
    "text",
    [
        '"","a","b","y"\n"s1",1,0.5,"case"\n"s2",2,0.25,"control"\n"s3",4,3,"case"\n',  # R's write.csv
        "a b y\ns1 1 0.5 case\ns2   2 0.25 control\ns3 4 3 case\n",  # R's write.table
        ",a,b,y\n0,1,0.5,case\n1,2,0.25,control\n2,4,3,case\n",  # pandas
        "Sample ID; a ;;b;Y\n17;1;;0,5;case\n;;;;\n23;2;;0,25;control\n5;4;;3;case\n9;1;;1;NA\n",
    ],
)
def test_labels_of_rows_are_not_features(tmp_path, text):
    (tmp_path / "t").write_text(text)
    samples = split_samples(read_table(tmp_path / "t"), "y")
    assert samples.X.to_dict("list") == {"a": [1, 2, 4], "b": [0.5, 0.25, 3]} and list(samples.y) == [
        "case",
        "control",
        "case",
    ]


@pytest.mark.parametrize("last", ["Total,6.5", "Average,2.1667"])
def test_a_row_of_totals_is_refused(tmp_path, last):
    (tmp_path / "t").write_text(f"gene,W\na,1\nb,2.5\nc,3\n{last}\n")
    with pytest.raises(ValueError, match="row 5, .* sums up the rows above"):
        read_table(tmp_path / "t")
    (tmp_path / "t").write_text("gene,W\na,1\nb,2.5\ntotal,3\n")
    assert len(read_table(tmp_path / "t")) == 3
