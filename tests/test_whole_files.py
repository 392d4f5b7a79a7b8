"""A file is read whole or refused, and a column keeps the type that its file declares."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import re
import zipfile
from decimal import Decimal
from random import Random

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook

from adaknock import KnockoffWarning
from adaknock.files import cells
from adaknock.files.tables import categories, numbers, read_table, values

pytestmark = pytest.mark.filterwarnings("error::adaknock.KnockoffWarning")
ROWS = 130  # more than the lines from which the layout is found
NAMES = ["gene", "note", "W", "remark"]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t", **options)

    return read


@pytest.fixture(params=[2**25, 50], ids=["one block", "many blocks"])
def blocks(request, monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK_CHARACTERS", request.param)


def grid(changes=None):
    "The cells of a table, with `changes` by line and column."
    rows = [list(NAMES)] + [[f"g{i}", "fine", f"{i / 4}", "ok"] for i in range(ROWS)]
    for (line, j), cell in (changes or {}).items():
        rows[line - 1][j] = cell
    return rows


def typed(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def assert_whole(table):
    np.testing.assert_array_equal(numbers(table, table.find("W")), np.arange(ROWS) / 4)


@pytest.mark.usefixtures("blocks")
@pytest.mark.parametrize("separator", ",\t ")
class TestQuotes:
    @pytest.mark.parametrize("j", [0, 1, 3])
    @pytest.mark.parametrize("closer", [None, 'done"', '5"x', '"', '"quoted"'])
    def test_a_stray_mark_is_refused_at_its_row(self, read, separator, j, closer):
        for first, last in [(2, 3), (2, 100), (5, 120), (110, 111), (130, 131)]:
            changes = {(first, j): '"redo'} | ({(last, j): closer} if closer else {})
            with pytest.raises(ValueError, match=f"row {first}, column '{NAMES[j]}'.*quotation mark"):
                read(typed(grid(changes), separator), choose=lambda names: [2])

    def test_marks_anywhere_lose_no_row(self, read, separator):
        for rng in map(Random, range(60)):
            rows = grid()[: rng.choice([4, 12, None])]
            for _ in range(rng.randint(1, 3)):
                rng.choice(rows)[rng.choice([0, 1, 3])] = rng.choice(['"a', 'a"', '5"', '"', '"a"', '""'])
            try:
                table = read(typed(rows, separator))
            except ValueError:
                continue
            assert list(table.text(table.find("W"))) == [row[2] for row in rows[1:]], rows

    def test_inch_marks_are_text(self, read, separator):
        table = read(typed(grid({(3, 1): '5"', (3, 3): '7"', (120, 1): '2"x4"', (125, 0): '3"'}), separator))
        assert_whole(table)
        assert [table.text(1)[1], table.text(3)[1], table.text(1)[118]] == ['5"', '7"', '2"x4"']

    @pytest.mark.parametrize("step", [1, 7])
    @pytest.mark.parametrize("j", [0, 1, 3])
    def test_cells_of_several_lines_keep_their_text_and_the_line_numbers(self, read, separator, j, step):
        remark = 'first, a "b"\n\n# c, d, e, f\nlast'
        rows = grid({(line, j): remark for line in range(2, ROWS + 2, step)})
        rows[-1][j] = "long\n" * 150 + "end"
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        table = read(text.getvalue())
        assert_whole(table)
        assert list(table.text(j)) == [row[j] for row in rows[1:]]
        assert list(table.lines) == list(1 + np.cumsum([1 + row[j].count("\n") for row in rows[:-1]]))

    def test_a_name_of_two_lines(self, read, separator):
        table = read(typed(grid({(1, 1): '"weight\n(kg)"'}), separator))
        assert table.names == ["gene", "weight (kg)", "W", "remark"] and table.lines[0] == 3

    def test_a_mark_that_hides_names_is_refused(self, read, separator):
        for j in range(3):
            with pytest.raises(ValueError, match="row 1, .*quotation mark"):
                read(typed(grid({(1, j): '"name'}), separator))

    def test_marks_in_titles_and_comments_are_harmless(self, read, separator):
        rows = grid({(125, 3): '5"'})
        rows[110:110] = [["#", '"unfinished']]
        rows[4:4] = [["#", '"unfinished']]
        above = '"Pilot\n##INFO=<ID=A,Description="one, two">\n##note="open\n'
        assert_whole(read(above + typed(rows, separator)))


class TestRows:
    def test_labels_that_start_with_a_hash_are_data(self, read):
        body = "#1,0.5,3\n#2,1.5,4\n3,2.5,5\n"
        assert len(read(body, need_header=False)) == len(read("#id,a,b\n" + body)) == 3
        with pytest.raises(ValueError, match="row 5 has 2 cells"):
            read(f"id,a,b\n{body}#4,3.5\n")

    @pytest.mark.parametrize("end", ["\x1a", "\r\n\x1a", "\r\n\x1a\r\n", "\r\n\x1a\x1a\x1a"])
    def test_the_end_mark_of_dos(self, read, end):
        assert_whole(read(typed(grid()).rstrip() + end))
        assert list(numbers(read(f"gene,W\r\nA,1.5{end}"), 1)) == [1.5]

    @pytest.mark.parametrize("units", [",cm,kg/m2,", "unit,[cm],[-],-", "-,%,,", ",-,-,"])
    def test_units_are_neither_data_nor_names(self, read, units):
        with pytest.warns(KnockoffWarning, match="row 2 seems to hold units"):
            table = read(f"id,height,bmi,group\n{units}\nA,170,22,x\nB,180,25,y\n")
        assert table.names == ["id", "height", "bmi", "group"] and list(table.lines) == [3, 4]

    def test_names_that_are_also_units_stay_names(self, read):
        assert read("My genetic map\nsnp bp cm\nrs1 100 0.5\nrs2 200 0.7\n").names == ["snp", "bp", "cm"]

    def test_a_gap_in_a_single_column_is_reported(self, read):
        with pytest.warns(KnockoffWarning, match="row 4 is empty"):
            read(pd.DataFrame({"W": [1, 2, None, 4]}).to_csv(index=False))
        assert len(read("W\n\n1\n\n2\n\n3\n\n")) == 3


class TestThousands:
    @pytest.mark.parametrize(
        "text",
        [
            "a;b\nx;5.000\ny;980\n",
            "a;b\nx;5.000\ny;12.345\n",
            "a;b\n0,5;5.000\n2;980\n",
            "a;b\n0.5;5,000\n2;980\n",
            "a;b\nx;1.234.567\ny;2.000.000\nz;980\n",
            "a;b\nx;1.234,5\ny;2 000,25\n",
            "a\tb\nx\t1.200\ny\t980\n",
        ],
    )
    def test_what_may_be_a_thousand_is_refused(self, read, text):
        with pytest.raises(ValueError, match="row 2, column 'b'.*thousands separator"):
            values(read(text), 1)

    @pytest.mark.parametrize(
        "text",
        ["a;b\n0.5;5.125\n2;7\n", "a;b\nx;5,125\ny;7\n", "a,b\nx,5.125\ny,7\n", "a\tb\nx\t5.125\ny\t7\n"],
    )
    def test_a_plain_decimal_is_read(self, read, text):
        assert list(values(read(text), 1)) == [5.125, 7]


class TestCompression:
    @pytest.mark.parametrize("level", range(1, 10))
    def test_every_level_of_bzip2(self, read, level):
        assert_whole(read(bz2.compress(typed(grid()).encode(), level)))

    @pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
    def test_several_streams(self, read, pack):
        first = pack(typed(grid()[:50]).encode())
        second = pack(typed(grid()[50:]).encode())
        assert_whole(read(pack(b"") + first + bytes(4) + second + bytes(8)))
        for damaged in (first + b"?" + second[1:], first + second[:-12]):
            with pytest.raises(ValueError, match="truncated or damaged"):
                read(damaged)
        with pytest.raises(ValueError, match="it is empty"):
            read(pack(b""))

    def test_parquet_and_workbooks_inside(self, read):
        for content in (pd.DataFrame({"W": np.arange(ROWS) / 4}).to_parquet(), workbook(grid())):
            archive = io.BytesIO()
            with zipfile.ZipFile(archive, "w") as target:
                target.writestr("table", content)
            assert_whole(read(archive.getvalue()))
            assert_whole(read(gzip.compress(content)))


def workbook(*sheets, pattern=b"^$", replacement=b""):
    "A workbook with these sheets, and with one change to its XML."
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(pattern, replacement, source.read(name)))
    return changed.getvalue()


class TestWorkbooks:
    @pytest.mark.parametrize("size", [b"A1", b"A1:B3", b"C5:D9", b"A1:XFD1048576", b"A:D", b"A1:A0", b""])
    def test_the_stated_size_is_ignored(self, read, size):
        content = workbook([[], *grid()], pattern=rb'(?<=<dimension ref=")[^"]*', replacement=size)
        assert_whole(read(content))

    def test_zeros_are_content(self, read):
        with pytest.warns(KnockoffWarning, match="2 sheets"):
            assert len(read(workbook([[0, 0]] * 3, grid()), need_header=False)) == 3

    @pytest.mark.parametrize("stored", [b"<v/>", b"<v>0</v>"])
    def test_a_formula_without_a_value_spoils_its_column(self, read, stored):
        rows = grid({(5, 1): "=1+1"})
        table = read(workbook(rows, pattern=rb"<v ?/>|<v></v>", replacement=stored))
        assert_whole(table)
        with pytest.raises(ValueError, match="column 'note': the formula in row 5"):
            values(table, 1)

    @pytest.mark.parametrize(("stored", "shown"), [(b"><f>1</f><v>2</v>", "2"), (b' t="str"><f>1</f><v></v>', "")])
    def test_a_stored_value_is_taken(self, read, stored, shown):
        content = workbook(grid({(5, 1): "=1"}), pattern=rb"><f>1</f>(<v ?/>|<v></v>)", replacement=stored)
        assert read(content).text(1)[3] == shown


def parquet(table, **options):
    pq.write_table(table, file := io.BytesIO(), **options)
    return file.getvalue()


class TestParquet:
    @pytest.fixture
    def column(self, read):
        def column(content):
            frame = pd.DataFrame({"a": content, "b": 0.5})
            return values(read(frame.to_parquet(row_group_size=3)), 0)

        return column

    @pytest.mark.parametrize(
        "kind", [pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(1)]
    )
    def test_every_layout_of_text(self, read, kind):
        table = read(parquet(pa.table({"id": pa.array(["a", None, "c"], kind), "W": [1, 2, 3]})))
        table.keep_rows(np.array([False, True, True]))
        assert list(table.text(0)) == ["", "c"]

    def test_other_types(self, read):
        content = {
            "lists": [[1], [2]],
            "bytes": [b"\xff\x01", b"\xfe\x02"],
            "decimal": [Decimal("1.125"), Decimal("2.000")],
            "null": [None, None],
            "flag": [True, False],
            "day": [datetime.date(2020, 1, 2)] * 2,
            "comma": ["0,5", "1,5"],
        }
        table = read(parquet(pa.table(content)))
        with pytest.raises(ValueError, match="column 'lists'.*not one value each"):
            values(table, 0)
        expected = [["ff01", "fe02"], [1.125, 2], [np.nan] * 2, [1, 0], ["2020-01-02"] * 2, [0.5, 1.5]]
        np.testing.assert_equal([list(values(table, j)) for j in range(1, 7)], expected)

    def test_a_name_that_occurs_twice(self, read):
        table = read(parquet(pa.table([[1], [2], [3]], names=["a", "b", "a"])))
        assert [numbers(table, j)[0] for j in range(3)] == [1, 2, 3]

    @pytest.mark.parametrize("levels", [["1", "2", "3"], [1, 2, 3]])
    def test_a_categorical_stays_one(self, read, levels):
        table = read(pd.DataFrame({"a": pd.Categorical(levels), "b": levels}).to_parquet())
        assert table.is_categorical(0) and not table.is_categorical(1)
        assert list(values(table, 0).cat.categories) == ["1", "2", "3"] and list(numbers(table, 0)) == [1, 2, 3]

    def test_an_order_is_kept(self, column):
        words = column(pd.Categorical(["high", None, "low", "mid"], ["low", "unused", "mid", "high"], ordered=True))
        assert words.cat.ordered and list(words.cat.codes) == [2, -1, 0, 1]
        grades = column(pd.Categorical([10, 2, None, 1], ordered=True))
        assert grades.cat.ordered and list(grades.cat.categories) == ["1", "2", "10"]

    def test_codes_and_measurements_as_text(self, column):
        assert list(column(["1", "2", "None", "2", "1"]).cat.codes) == [0, 1, -1, 1, 0]
        assert column([f"{site:03}" for site in range(30)] * 2).dtype == "category"
        assert column(["0.5", "2"] * 5).dtype == column(["170", "182", "165"]).dtype == float
        with pytest.warns(KnockoffWarning, match="column 'a': whole numbers stored as text"):
            assert column([str(age) for age in range(30, 70)] * 3).dtype == float

    def test_na_as_a_category(self, column, read):
        assert column(pd.Categorical(["EU", "NA", "None"])).notna().all()
        assert list(column(["EU", "NA", None]).notna()) == [True, True, False]
        with pytest.warns(KnockoffWarning, match="'NA' was taken as missing"):
            assert column(["EU", "NA"]).isna()[1]
        assert categories(read("a,b\nEU,1\nNA,2\n"), 0).isna()[1]

    @pytest.mark.parametrize("index", [pd.RangeIndex(1, 4), pd.RangeIndex(3, name="no"), pd.RangeIndex(9, 0, -3)])
    def test_a_range_labels_the_rows_as_in_csv(self, read, index):
        frame = pd.DataFrame({"W": [0.5, 1.5, 2.5]}, index)
        table = read(frame.to_parquet())
        twin = read(frame.to_csv())
        assert table.names == twin.names and table.text(0).equals(twin.text(0))
        assert list(numbers(read(frame.to_parquet(), choose=lambda names: [1]), 0)) == list(frame.W)

    def test_a_default_or_outdated_range_labels_nothing(self, read):
        frame = pd.DataFrame({"W": [0.5, 1.5, 2.5]})
        assert read(frame.to_parquet()).names == ["W"]
        assert read(parquet(pa.Table.from_pandas(frame.set_axis(pd.RangeIndex(1, 4)))[:2])).names == ["W"]
