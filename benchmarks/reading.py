"""Time and memory of reading files, each in a process of its own: python benchmarks/reading.py"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import measured, publish

TABLE = "from adaknock.files import roles, tables; roles.split_samples(tables.read_table({!r}), 'g0')"
SUMSTATS = "import adaknock; adaknock.read_sumstats({!r})"


def write_table(path: Path, rows: int) -> None:
    block = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 1000))).add_prefix("g")
    header, body = block.to_csv(index=False, float_format="%.4f").split("\n", 1)
    with open(path, "w") as file:
        file.writelines([header + "\n"] + [body] * (rows // 1000))


def write_sumstats(path: Path, rows: int) -> None:
    p = np.random.default_rng(0).random(100_000)
    body = "".join(f"CHR {j + 1} rsPART{j} A G 0.3 9000 ADD 0.0123 0.0234 0.276 {v:.6f} NA\n" for j, v in enumerate(p))
    with open(path, "w") as file:
        file.write("CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA\n")
        file.writelines(body.replace("CHR", str(1 + k // 5)).replace("PART", f"{k:03}") for k in range(rows // len(p)))


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        for name, write, code, sizes in [
            ("table of {:,} × 1,000", write_table, TABLE, [10_000, 100_000]),
            ("summary statistics, {:,} rows", write_sumstats, SUMSTATS, [1_000_000, 10_000_000]),
        ]:
            for size in sizes:
                write(path, size)
                rows.append(
                    (
                        name.format(size),
                        path.stat().st_size / 2**30,
                        *measured(sys.executable, "-c", code.format(str(path))),
                    )
                )
    publish("reading", pd.DataFrame(rows, columns=["file", "GiB on disk", "seconds", "peak GiB"]))
