"""Today's speed beside the latest release's, in one run: python benchmarks/release_speed.py [PART…]

The two versions take turns at each task, since a machine's speed drifts, and each keeps its least time.
Nothing else should run on the machine.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd
from common import HERE, publish, released_code, run, run_with, timed
from gwas_speed import EIGHTH, Size, gwas_line, write_cohort
from reading import SUMSTATS, TABLE, write_sumstats, write_table

LEAST_TURNS = 5  # with fewer, one slow spell of the machine can decide a ratio
COMPILING_TURNS = 3  # fewer, since every turn compiles everything anew
LEAST_SECONDS = 10  # that a task gets, so that a quick one has many turns
PROGRAM_SECONDS = 60  # the same for a whole program, since even the quickest takes a second to start
START = "import adaknock as ak, numpy as np; from adaknock.cli.commands import main; "
FILTER = "u = np.arange(900.0); ak.adaptive_filter(np.sin(u**2) + 2 * (u < 150), u)"
DRAWS = "d = ak.simulation1(random_state=0); "
DRAWS += "ak.AdaptiveKnockoffs(d.side, sampler=d.sampler, n_draws=10, n_jobs={}, random_state=0).fit(d.X, d.y)"
TABLE_FIT = "d = ak.ranked_study(100, 40, 10, random_state=0); "
TABLE_FIT += "ak.AdaptiveKnockoffs(d.side, statistic={!r}, random_state=0).fit(d.X, d.y)"


def versions() -> dict[str, Path]:
    return {"release": released_code(), "today": HERE.parent}


def in_turns(
    measure: Callable[[Path], float], turns: int = LEAST_TURNS, least: float = LEAST_SECONDS
) -> dict[str, float]:
    "Each version's least time at one task, over `turns` turns or more that fill `least` seconds."
    seconds: dict[str, list[float]] = {version: [] for version in versions()}
    while len(seconds["today"]) < turns or sum(map(sum, seconds.values())) < least:
        for version, code in versions().items():
            seconds[version].append(measure(code))
    return {version: min(times) for version, times in seconds.items()}


def report(name: str, times: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(times).T.rename_axis("seconds for")
    publish(name, table.assign(ratio=table.today / table.release))


def seconds_of(program: str, code: Path, **environment: str) -> float:
    return timed(run_with, code, "-c", program, **environment)[1]


def calls() -> None:
    "Single calls on one core, in a process for each version that lives through them all."

    def ask(code: Path, line: str) -> str:
        print(line, file=workers[code].stdin, flush=True)
        return workers[code].stdout.readline().strip()

    with ExitStack() as stack:
        start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")
        command = [sys.executable, HERE / "timings.py"]
        workers = {
            code: stack.enter_context(start(command, env=os.environ | {"PYTHONPATH": str(code)}))
            for code in versions().values()
        }
        times = {}
        (task,) = {process.stdout.readline().strip() for process in workers.values()}
        while task:
            times[task] = in_turns(lambda code: float(ask(code, "time")))
            (task,) = {ask(code, "next") for code in workers}
    report("release_calls", times)


def processes() -> None:
    "Whole programs, start-up included, with compiled kernels on disk."
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(folder / "table", 10_000)
        write_sumstats(folder / "sumstats", 1_000_000)
        write_cohort(folder, Size(1228, EIGHTH))
        programs = {
            "import adaknock": "import adaknock",
            "a filter in a new process": f"import adaknock as ak, numpy as np; {FILTER}",
            "adaknock --help": START + "main(['--help'])",
            "reading and checking a table of 10,000 × 1,000": TABLE.format(str(folder / "table")),
            "reading 1,000,000 summary statistics": SUMSTATS.format(str(folder / "sumstats")),
            "10 draws, one worker": START + DRAWS.format(1),
            "10 draws, two workers": START + DRAWS.format(2),
        }

        def gwas(code: Path, resume: bool) -> float:
            out = folder / code.name
            if not resume:
                shutil.rmtree(out, ignore_errors=True)
            line = gwas_line(folder, out, pheno=str(folder / "y.csv"), sumstats=str(folder / "earlier.csv"))
            return seconds_of(START + line, code)

        measures = {task: partial(seconds_of, program) for task, program in programs.items()}
        measures["GWAS, 1,228 × 47,219"] = partial(gwas, resume=False)
        measures["the same GWAS, resumed"] = partial(gwas, resume=True)
        times = {task: in_turns(measure, least=PROGRAM_SECONDS) for task, measure in measures.items()}
    report("release_processes", times)


def compiling() -> None:
    "Small programs that find no compiled kernel, so that nearly all their time is compilation."

    def cold(program: Callable[[Path], str], code: Path) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return seconds_of(START + program(Path(folder)), code, NUMBA_CACHE_DIR=folder)

    def small_gwas(folder: Path) -> str:
        simulate = f"ak.simulate_gwas({str(folder)!r}, 200, 100, 10, random_state=0); "
        return simulate + gwas_line(folder, folder / "out", sumstats=str(folder / "earlier.csv"))

    programs: dict[str, Callable[[Path], str]] = {
        "the default filter": lambda folder: FILTER,
        "the estimator": lambda folder: TABLE_FIT.format("auto"),
        "the estimator with the lasso": lambda folder: TABLE_FIT.format("lcd"),
        "a GWAS": small_gwas,
        "the demo": lambda folder: f"main(['demo', '--figure', {str(folder / 'demo.png')!r}])",
    }
    times = {task: in_turns(partial(cold, program), COMPILING_TURNS) for task, program in programs.items()}
    report("release_compiling", times)


if __name__ == "__main__":
    run([calls, processes, compiling], sys.argv[1:])
