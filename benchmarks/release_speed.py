"""Today's speed beside the latest release's, in one run: python benchmarks/release_speed.py [PART…]

The two versions take turns, and each task keeps its least time. Nothing else should run on the machine.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from common import HERE, publish, released_code, run, run_with, timed
from gwas_speed import write_cohort
from reading import SUMSTATS, TABLE, write_sumstats, write_table

ROUNDS = 3
START = "import adaknock as ak, numpy as np; from adaknock.cli.commands import main; "
FILTER = "u = np.arange(900.0); ak.adaptive_filter(np.sin(u**2) + 2 * (u < 150), u)"
DRAWS = "d = ak.simulation1(random_state=0); "
DRAWS += "ak.AdaptiveKnockoffs(d.side, sampler=d.sampler, n_draws=10, n_jobs={}, random_state=0).fit(d.X, d.y)"
TABLE_FIT = "d = ak.ranked_study(100, 40, 10, random_state=0); "
TABLE_FIT += "ak.AdaptiveKnockoffs(d.side, statistic={!r}, random_state=0).fit(d.X, d.y)"


def in_turns(name: str, measure: Callable[[Path], dict[str, float]]) -> None:
    versions = {"release": released_code(), "today": HERE.parent}
    rows = [
        (task, version, seconds)
        for _ in range(ROUNDS)
        for version, code in versions.items()
        for task, seconds in measure(code).items()
    ]
    table = pd.DataFrame(rows, columns=["seconds for", "version", "seconds"])
    table = table.pivot_table("seconds", "seconds for", "version", "min", sort=False)
    publish(name, table.assign(ratio=table.today / table.release).rename_axis(columns=None))


def gwas_line(folder: Path, **options: str) -> str:
    return f"ak.run_gwas({str(folder / 'cohort')!r}, {str(folder / 'out')!r}, **{options!r})"


def calls() -> None:
    in_turns("release_calls", lambda code: json.loads(run_with(code, HERE / "timings.py")))


def processes() -> None:
    "Whole programs, start-up included, with compiled kernels on disk."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(folder / "table", 10_000)
        write_sumstats(folder / "sumstats", 1_000_000)
        write_cohort(folder, 1228, 47_219)
        gwas = START + gwas_line(folder, pheno=str(folder / "y.csv"), sumstats=str(folder / "earlier.csv"))
        programs = {
            "import adaknock": "import adaknock",
            "a filter in a new process": f"import adaknock as ak, numpy as np; {FILTER}",
            "adaknock --help": START + "main(['--help'])",
            "reading a table of 10,000 × 1,000": TABLE.format(str(folder / "table")),
            "reading 1,000,000 summary statistics": SUMSTATS.format(str(folder / "sumstats")),
            "10 draws, one worker": START + DRAWS.format(1),
            "10 draws, two workers": START + DRAWS.format(2),
            "GWAS, 1,228 × 47,219": gwas,
            "the same GWAS, resumed": gwas,
        }

        def measure(code: Path) -> dict[str, float]:
            shutil.rmtree(folder / "out", ignore_errors=True)
            return {task: timed(run_with, code, "-c", program)[1] for task, program in programs.items()}

        in_turns("release_processes", measure)


def compiling() -> None:
    "Small programs that find no compiled kernel, so that nearly all their time is compilation."

    def cold(code: Path, program: Callable[[Path], str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return timed(run_with, code, "-c", START + program(Path(folder)), NUMBA_CACHE_DIR=folder)[1]

    def small_gwas(folder: Path) -> str:
        simulate = f"ak.simulate_gwas({str(folder)!r}, 200, 100, 10, random_state=0); "
        return simulate + gwas_line(folder, sumstats=str(folder / "earlier.csv"))

    programs: dict[str, Callable[[Path], str]] = {
        "the default filter": lambda folder: FILTER,
        "the estimator": lambda folder: TABLE_FIT.format("auto"),
        "the estimator with the lasso": lambda folder: TABLE_FIT.format("lcd"),
        "a GWAS": small_gwas,
        "the demo": lambda folder: f"main(['demo', '--figure', {str(folder / 'demo.png')!r}])",
    }
    in_turns("release_compiling", lambda code: {task: cold(code, program) for task, program in programs.items()})


if __name__ == "__main__":
    run([calls, processes, compiling], sys.argv[1:])
