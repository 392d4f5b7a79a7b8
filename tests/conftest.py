import io
import os
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.stats import chi2

from adaknock.cli.commands import main

matplotlib.use("Agg")
ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    folder = Path(os.environ.get("ADAKNOCK_REFERENCE", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data are not part of the project; set ADAKNOCK_REFERENCE to their folder")
    return folder


@pytest.fixture(scope="session")
def cli():
    "Run the command line in this process: status, standard output, standard error."

    def run(*arguments):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = main([str(argument) for argument in arguments])
        return status, out.getvalue(), err.getvalue()

    return run


@pytest.fixture(scope="session")
def swap_p_value():
    "A chi-square test that swapping `sites` leaves the law of short rows of symbols 0, 1, 2 unchanged."

    def test(X, Xk, sites):
        both, p = np.hstack([X, Xk]).astype(int), X.shape[1]
        swapped = np.arange(2 * p)
        swapped[sites], swapped[np.add(sites, p)] = np.add(sites, p), sites
        code, mirror = (rows @ 3 ** np.arange(2 * p) for rows in (both, both[:, swapped]))
        a, b = (np.bincount(np.minimum(code, mirror)[rows], minlength=9**p) for rows in (code < mirror, code > mirror))
        seen = a + b >= 10
        return chi2.sf(((a - b)[seen] ** 2 / (a + b)[seen]).sum(), seen.sum())

    return test
