"""An ordinary file reads like a clean one, and anything else ends in one line."""

import gzip
import io
import string

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adaknock.files.roles import split_samples
from adaknock.files.tables import numbers, read_table

NAMES = st.sampled_from(["007", "1e5", "SEPT2", "gène", "a b", "x,y", "=1+1", "5'UTR"]) | st.text(
    string.ascii_uppercase, min_size=4, max_size=8
)
NUMBERS = st.floats(-1e9, 1e9, width=32) | st.just(np.nan)


@st.composite
def tables(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=12, unique=True))
    columns = {
        f"v{j}": [0.25, *draw(st.lists(NUMBERS, min_size=len(names), max_size=len(names)))]
        for j in range(draw(st.integers(1, 4)))
    }
    return pd.DataFrame({"gene": ["first", *names], **columns})


@st.composite
def written(draw, table):
    separator = draw(st.sampled_from(",\t; "))
    options = {"decimal": draw(st.sampled_from(".," if separator in "\t;" else ".")), "index": False}
    missing = draw(st.sampled_from(["NA", "nan", "#N/A", "."] + [""] * (separator != " ")))
    lines = table.to_csv(
        sep=separator, na_rep=missing, quoting=draw(st.sampled_from([0, 1, 2])), **options
    ).splitlines()
    above = draw(st.sampled_from([[], ["# made by a script"], ["Results", ""], ["## one", "## two"]]))
    below = draw(st.sampled_from([[], [""], ["", "", ""]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(above + lines + below)
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return gzip.compress(data) if draw(st.booleans()) else data


def assert_reads_as(path, table):
    found = read_table(path)
    assert found.names == list(table) and list(found.text(0)) == list(table.gene)
    for j in range(1, table.shape[1]):
        np.testing.assert_allclose(numbers(found, j), table.iloc[:, j], rtol=1e-14)


@pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
@settings(max_examples=300)
@given(st.data(), tables())
def test_text_in_any_form_reads_back_equal(tmp_path_factory, data, table):
    (path := tmp_path_factory.getbasetemp() / "table").write_bytes(data.draw(written(table)))
    assert_reads_as(path, table)


@settings(max_examples=20)
@given(tables())
def test_workbooks_and_parquet_read_back_equal(tmp_path_factory, table):
    path, table = (
        tmp_path_factory.getbasetemp() / "binary",
        table[table.gene != "=1+1"],
    )  # openpyxl writes it as a formula
    table.to_parquet(path, index=False)
    assert_reads_as(path, table)
    table.to_excel(book := io.BytesIO(), index=False, startrow=2, startcol=1)
    path.write_bytes(book.getvalue())
    assert_reads_as(path, table)


CLEAN = b"gene,W,u\n" + b"".join(b"g%d,%.1f,%d\n" % (j, 3 - j / 4, j % 5) for j in range(16))
SCRAPS = st.binary(max_size=6) | st.sampled_from(
    [b",", b"\n", b'"', b";", b"\t", b"#", b"NA", b"inf", b"1e999", b"\0", b" "]
)


@st.composite
def mangled(draw):
    data = draw(st.sampled_from([CLEAN, CLEAN, CLEAN, gzip.compress(CLEAN, mtime=0), b"PAR1", b"PK\x03\x04", b""]))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(SCRAPS) + data[at + draw(st.sampled_from([0, 1, 5, 200])) :]
    return data


@settings(max_examples=400)
@given(
    mangled(),
    st.sampled_from([["filter", "--w", "W", "--side", "u"], ["select", "--response", "W", "--statistic", "lcd"]]),
)
def test_any_input_succeeds_or_ends_in_one_line(cli, tmp_path_factory, data, command):
    (path := tmp_path_factory.getbasetemp() / "mangled").write_bytes(data)
    status, out, err = cli(*command, path, "--seed", 0)
    assert (status == 0 and out.startswith("name,")) or (status == 2 and not out and err.count("\n") == 1)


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
