"""Imports point one way, and each seam takes a new member without a change elsewhere."""

import ast

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import adaknock as ak
from adaknock.core.runtime import stream, thread_count, thread_limit
from adaknock.families.continuous import Continuous
from adaknock.families.response import FAMILIES
from adaknock.knockoffs.sampler import TableSampler
from adaknock.selection import analysis
from adaknock.selection.samplers import SAMPLERS

LAYERS = [  # from the bottom up; a part imports only from itself and from lower rows
    ["core"],
    ["numerics", "filtration", "priors", "files"],
    ["families"],
    ["knockoffs", "statistics", "filters"],
    ["selection"],
    ["selection.estimator", "gwas", "simulations"],
    ["cli"],
]
HEIGHT = {part: height for height, row in enumerate(LAYERS) for part in row}
MOST_PACKED = 8  # assignments of a tuple to a tuple, per 1,000 exported lines


@pytest.fixture(scope="module")
def sources(root):
    paths = [path for path in (root / "adaknock").glob("*/*.py") if path.stem != "__init__"]
    return {f"{path.parent.name}.{path.stem}": path.read_text() for path in paths}


def imported(module, source):
    "What a module imports of the package, also inside functions, as `folder.file`."
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            base = ["adaknock", module.split(".")[0]][: 3 - node.level] if node.level else []
            names = [".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names]
        for name in names:
            top, *rest = name.split(".")
            if top == "adaknock" and rest:
                yield getattr(ak, rest[0]).__module__.partition(".")[2] if rest[0] in ak.__all__ else ".".join(rest[:2])


def wrong_imports(module, source):
    def part(name):
        return name if name in HEIGHT else name.split(".")[0]

    others = {part(name) for name in imported(module, source)} - {part(module)}
    return sorted(other for other in others if HEIGHT[other] >= HEIGHT[part(module)])


def test_imports_point_one_way(sources):
    assert {module: wrong for module, source in sources.items() if (wrong := wrong_imports(module, source))} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("statistics.effects", "from adaknock.filters.regression import linear_model"),
        ("knockoffs.groups", "def f():\n    from ..statistics import pairs"),
        ("filters.auto", "import adaknock.knockoffs.gaussian"),
        ("gwas.loci", "from adaknock import AdaptiveKnockoffs"),
        ("selection.analysis", "from .estimator import AdaptiveKnockoffs"),
    ],
)
def test_the_check_notices_a_wrong_import(module, source):
    assert wrong_imports(module, source)


def test_lines_hold_one_fact(sources):
    nodes = [
        node for source in sources.values() for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Assign)
    ]
    packed = sum(isinstance(node.value, ast.Tuple) and isinstance(node.targets[0], ast.Tuple) for node in nodes)
    assert 1000 * packed / sum(source.count("\n") for source in sources.values()) < MOST_PACKED


def test_every_application_goes_through_the_one_analysis(tmp_path, monkeypatch):
    class Reached(Exception):
        pass

    def stop(*arguments):
        raise Reached

    monkeypatch.setattr(analysis, "hold_contest", stop)
    data = ak.ranked_study(50, 10, 2, random_state=0)
    ak.simulate_gwas(tmp_path, n=100, snps=30, causal=2, random_state=0, panel=200)
    for application in (
        lambda: ak.AdaptiveKnockoffs().fit(data.X, data.y),
        lambda: ak.run_gwas(tmp_path / "cohort", tmp_path / "out"),
        lambda: ak.select_from_summary(data.y[:10], np.eye(10), 50),
        lambda: ak.run_gwas_summary(tmp_path / "study.csv", tmp_path / "panel", tmp_path / "out"),
        lambda: ak.run_study(lambda random_state: data, ["default"], trials=1),
    ):
        with pytest.raises(Reached):
            application()


@pytest.mark.parametrize("statistic", ["auto", "lcd"])
def test_a_new_family_is_one_line_in_the_registry(monkeypatch, statistic):
    class Ranked(Continuous):
        name = "ranked"

        def suits(self, y):
            return False

        def encode(self, y):
            return rankdata(y.values)

    monkeypatch.setitem(FAMILIES, "ranked", Ranked())
    data = ak.ranked_study(200, 30, 12, 8, random_state=0)
    new, by_hand = (
        ak.AdaptiveKnockoffs(statistic=statistic, response=kind, random_state=0).fit(data.X, y).result_.to_frame()
        for kind, y in [("ranked", np.exp(data.y)), ("continuous", rankdata(data.y))]
    )
    pd.testing.assert_frame_equal(new, by_hand)
    assert new.selected.sum() >= 10


def test_a_new_sampler_is_one_line_in_the_registry_and_gets_groups_and_covariates(monkeypatch):
    seen = {}

    class Shuffled(TableSampler):
        def fit(self, features, group, covariates):
            seen.update(group=list(group), covariates=covariates.shape)
            return super().fit(features, group, covariates)

        def copy_features(self, seed):
            return stream(seed, "shuffled columns").permuted(self.features.to_numpy(), axis=0)

    monkeypatch.setitem(SAMPLERS, "shuffled", Shuffled)
    data = ak.ranked_study(200, 30, 15, 8, correlation=0, random_state=0)
    selector = ak.AdaptiveKnockoffs(sampler="shuffled", groups=np.arange(30) // 2, fdr=0.2, random_state=0)
    selector.fit(data.X, data.y, covariates=np.arange(200))
    assert seen == {"group": list(np.arange(30) // 2), "covariates": (200, 1)}
    assert selector.get_support()[data.signal].all()


def test_a_subclass_or_a_wrapper_of_our_sampler_is_still_called():
    calls = []

    class Derived(ak.GaussianSampler):
        def sample(self, X, random_state=None):
            calls.append(("derived", X.shape[1]))
            return super().sample(X, random_state)

    class Wrapper:
        inner = ak.GaussianSampler()

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def sample(self, X, random_state):
            calls.append(("wrapper", X.shape[1]))
            return self.inner.sample(X, random_state)

    data = ak.ranked_study(100, 10, 2, random_state=0)
    for sampler in (Derived(), Wrapper()):
        ak.AdaptiveKnockoffs(sampler=sampler, statistic="lcd", random_state=0).fit(data.X, data.y, np.arange(100))
    assert calls == [("derived", 11), ("wrapper", 10)]  # only ours is shown the covariate


def test_what_a_subclass_of_our_sampler_returns_is_matched_and_checked():
    class Reversed(ak.GaussianSampler):
        def sample(self, X, random_state=None):
            return pd.DataFrame(super().sample(X, random_state)).add_prefix("g").iloc[:, ::-1]

    class TooWide(ak.GaussianSampler):
        def sample(self, X, random_state=None):
            return np.hstack([X, super().sample(X, random_state)])

    def W(sampler):
        selector = ak.AdaptiveKnockoffs(sampler=sampler, statistic="lcd", random_state=0, copies=1)
        return selector.fit(pd.DataFrame(data.X).add_prefix("g"), data.y).result_.W

    data = ak.ranked_study(100, 10, 4, 8, random_state=0)
    assert np.array_equal(W(Reversed()), W("gaussian"))
    with pytest.raises(ValueError, match="Xk must have the shape of X"):
        W(TooWide())


def test_a_nested_analysis_keeps_the_limit_on_threads():
    with thread_limit(7), thread_limit(None):
        assert thread_count(None) == 7
