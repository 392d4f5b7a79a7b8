"""`adaknock select` on the Stanford HIV drug-resistance data (Rhee et al., 2006): python benchmarks/hiv.py"""

import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
from common import publish, reference

DRUGS = ["APV", "ATV", "IDV", "LPV", "NFV", "RTV", "SQV"]
METHODS = {
    "vanilla": ["--statistic", "lcd", "--filter", "vanilla"],
    "paper's adaptive": ["--statistic", "lcd", "--filter", "em"],
    "default": [],
}


def mutations(isolates: pd.DataFrame) -> pd.DataFrame:
    "A 0/1 column, such as P10.I, for each position and letter seen in three isolates or more; no duplicates."
    columns = {
        f"P{position}.{letter}": isolates[f"P{position}"].str.contains(letter).astype(int)
        for position in range(1, 100)
        for letter in sorted(set("".join(isolates[f"P{position}"])))
        if letter.isalpha()
    }
    table = pd.DataFrame(columns)
    return table.loc[:, (table.sum() >= 3) & ~table.T.duplicated(keep=False)]


def position_of(names: pd.Index | pd.Series) -> list[int]:
    return [int(name[1:].split(".")[0]) for name in names]


def main(source: Path, folder: Path) -> None:
    data = pd.read_csv(source / "PI_DATA.txt", sep="\t", dtype={f"P{k}": str for k in range(1, 100)})
    data = data.fillna({f"P{k}": "." for k in range(1, 100)})
    listed, rows = set(pd.read_csv(source / "PI_tsm.txt", sep="\t", header=None)[0]), []
    for drug in DRUGS:
        isolates = data[data[drug] > 0]
        X = mutations(isolates)
        X.assign(resistance=np.log(isolates[drug])).to_csv(folder / "data.csv", index=False)
        side = pd.DataFrame({"mutation": X.columns, "position": position_of(X.columns)})
        side.to_csv(folder / "side.csv", index=False)
        rows.append({"drug": drug, "isolates": len(X), "mutations": X.shape[1]})
        for method, options in METHODS.items():
            command = [Path(sys.executable).with_name("adaknock"), "select", "data.csv", "--response", "resistance"]
            command += ["--side", "side.csv", "--fdr", "0.2", "--seed", "0", *options]
            printed = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
            found = set(position_of(pd.read_csv(BytesIO(printed))["name"]))
            rows[-1][method] = f"{len(found)} ({len(found & listed)})"
            print(drug, method, *sorted(found))
    publish("hiv", pd.DataFrame(rows))


if __name__ == "__main__" and (source := reference("hiv")):
    with tempfile.TemporaryDirectory() as folder:
        main(source, Path(folder))
