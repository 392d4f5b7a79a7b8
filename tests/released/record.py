"""Record what a release promises, for tests/test_released.py. Run it in this folder, on that release's code.

interface.json is recorded again at every release. The other files are what users of format 1 have stored, and stay.
"""

import argparse
import dataclasses
import inspect
import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import adaknock as ak
from adaknock.cli.arguments import parser

STUDY = {"sumstats": "earlier.csv", "covar": "covariates.csv", "fdr": 0.3, "draws": 2, "states": 4}


def parameters(function):
    "Each parameter's name, kind and default."
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a warning class, whose signature is built in
        return []
    return [f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}" for p in found]


def members(item):
    "The public methods, properties and fields that a class has from this package."
    ours = [base for base in getattr(item, "__mro__", ()) if base.__module__.startswith("adaknock.")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "set_"))}
    if dataclasses.is_dataclass(item):
        names |= {field.name for field in dataclasses.fields(item)}
    values = {name: getattr(item, name, None) for name in sorted(names)}
    return {name: parameters(value) if inspect.isfunction(value) else [] for name, value in values.items()}


def flags(command):
    return {
        " ".join(action.option_strings) or action.dest: {
            "takes": f"{action.nargs}, default {action.default!r}{', required' if action.required else ''}",
            "choices": list(action.choices or []),
        }
        for action in command._actions
    }


def interface():
    items = {name: getattr(ak, name) for name in sorted(ak.__all__)}
    (commands,) = (action.choices for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    return {
        "names": {
            name: {"module": item.__module__, "parameters": parameters(item), "members": members(item)}
            for name, item in items.items()
        },
        "commands": {name: flags(command) for name, command in commands.items()},
    }


def table():
    "Small data whose values are the same on every machine."
    rng = np.random.default_rng(0)
    X = rng.integers(3, size=(150, 16))
    return X, X[:, :12].sum(axis=1) + rng.integers(2, size=150)


def record_pickles():
    X, y = table()
    gaussian = ak.GaussianSampler().fit(X)
    hmm = ak.HMMSampler([1.0], np.ones((15, 1, 1)), np.full((16, 1, 3), 1 / 3))
    options = {"side": np.arange(16), "statistic": "lcd", "random_state": 0}
    selectors = [
        ak.AdaptiveKnockoffs(sampler=gaussian, filter=ak.EMFilter("glm"), **options).fit(X, y),
        ak.AdaptiveKnockoffs(sampler=hmm, filter=ak.PredictiveFilter("glm"), n_draws=2, fdr=0.2, **options).fit(X, y),
    ]
    kept = {"selectors": selectors, "support": [s.get_support() for s in selectors], "Xk": gaussian.sample(X, 0)}
    Path("selectors.pickle").write_bytes(pickle.dumps(kept))


def record_gwas():
    ak.simulate_gwas(".", n=200, snps=50, causal=8, heritability=0.8, random_state=0)
    earlier = pd.read_csv("earlier.csv")
    earlier[["SNP"]].assign(LOG10P=-np.log10(earlier.P).round(2)).to_csv("earlier.csv", index=False)
    people = ak.read_plink("cohort").samples[["fid", "iid"]]
    people.assign(age=np.arange(200) % 50).to_csv("covariates.csv", index=False)
    for preset in ("default", "paper"):
        shutil.rmtree(preset, ignore_errors=True)
        ak.run_gwas("cohort", preset, preset=preset, **STUDY)
        for unneeded in ("manhattan.png", "draws.png", "snps.csv", "discoveries.csv"):
            Path(preset, unneeded).unlink()


if __name__ == "__main__":
    Path("interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    if "--stored" in sys.argv:
        record_pickles()
        record_gwas()
