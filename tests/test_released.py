"""What was released keeps working: names, parameters, flags, pickled estimators and stored folders."""

import copy
import json
import pickle
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import record

import adaknock as ak
from adaknock.gwas import sampler, stages
from adaknock.gwas.drawing import draw_chromosome

pytestmark = pytest.mark.filterwarnings("ignore::adaknock.KnockoffWarning")
FOLDER = Path(record.__file__).parent
RELEASED = json.loads((FOLDER / "interface.json").read_text())
NEW_DEFAULTS = {"sampler POSITIONAL_OR_KEYWORD 'gaussian'": "sampler POSITIONAL_OR_KEYWORD 'auto'"}  # on purpose
WIDENED = {("gwas", "--bfile"): "+, default None"}  # takes several, and --pfile or --vcf may stand in for it


def broken_calls(name, old, new):
    "Positional parameters stay in place, keywords stay, and whatever is added is an optional keyword."
    old, new = ([NEW_DEFAULTS.get(p, p) for p in found] for found in (old, new))
    positional = [[p for p in found if "KEYWORD_ONLY" not in p] for found in (old, new)]
    if positional[0] != positional[1]:
        yield f"{name} has other positional parameters"
    yield from (f"{name} lost {p}" for p in old if p not in new)
    yield from (f"{name} now needs {p}" for p in new if p not in old and p.endswith("required"))


def broken_promises(today):
    for name, old in RELEASED["names"].items():
        new = today["names"].get(name, {"parameters": [], "members": {}})
        if name not in today["names"]:
            yield f"{name} is gone"
        yield from broken_calls(name, old["parameters"], new["parameters"])
        for member, parameters in old["members"].items():
            if member not in new["members"]:
                yield f"{name}.{member} is gone"
            yield from broken_calls(f"{name}.{member}", parameters, new["members"].get(member, []))
    for command, old in RELEASED["commands"].items():
        new = today["commands"].get(command, {})
        for flag, was in old.items():
            takes = WIDENED.get((command, flag), was["takes"])
            if flag not in new or new[flag]["takes"] != takes or set(was["choices"]) - set(new[flag]["choices"]):
                yield f"{command} {flag} is gone or changed"
        yield from (
            f"{command} now needs {flag}" for flag in new if flag not in old and "required" in new[flag]["takes"]
        )


def test_released_names_parameters_and_flags_hold():
    assert list(broken_promises(record.interface())) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda today: today["names"].pop("KnockoffWarning"),
        lambda today: today["names"]["adaptive_filter"]["parameters"].reverse(),
        lambda today: today["names"]["run_gwas"]["parameters"].pop(),
        lambda today: today["names"]["run_gwas"]["parameters"].append("build KEYWORD_ONLY required"),
        lambda today: today["names"]["FilterResult"]["members"].pop("order"),
        lambda today: today["names"]["StableResult"]["members"]["plot"].insert(1, "kind POSITIONAL_OR_KEYWORD 'order'"),
        lambda today: today["commands"]["gwas"].pop("--maf"),
        lambda today: today["commands"]["filter"]["--filter"]["choices"].remove("em"),
    ],
)
def test_the_check_notices_a_broken_promise(damage):
    today = copy.deepcopy(RELEASED)
    for (command, flag), takes in WIDENED.items():
        today["commands"][command][flag]["takes"] = takes
    assert not list(broken_promises(today))
    damage(today)
    assert list(broken_promises(today))


def test_every_name_imports_from_its_released_module():
    for name, old in RELEASED["names"].items():
        assert getattr(import_module(old["module"]), name) is getattr(ak, name)


def test_released_pickles_transform_sample_and_fit_again():
    kept = pickle.loads((FOLDER / "selectors.pickle").read_bytes())
    X, y = record.table()
    np.testing.assert_allclose(kept["selectors"][0].sampler.sample(X, 0), kept["Xk"], atol=1e-9)
    with pytest.raises(ValueError, match="Fit it again for several copies"):
        kept["selectors"][0].sampler.sample(X, 0, copies=3)
    for selector, support in zip(kept["selectors"], kept["support"], strict=True):
        assert np.array_equal(selector.transform(X), X[:, support]) and support[:12].all()
        assert "selected at FDR level" in selector.result_.summary() and "knockoff" in repr(selector.diagnostics_)
        before = selector.result_.W
        again = pickle.loads(pickle.dumps(selector.fit(X, y)))
        np.testing.assert_allclose(again.result_.W, before, atol=1e-3)
        assert np.array_equal(again.transform(X), X[:, support])


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_format_1_folder_resumes_without_recomputing(preset, tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for module, costly in [(stages, "cluster_snps"), (stages, "fit_fastphase"), (sampler, "draw_chromosome")]:
        monkeypatch.setattr(module, costly, None)
    options = {"preset": preset, "copies": 1 if preset == "default" else None, **record.STUDY}
    ak.run_gwas("cohort", preset, resolutions=1, **options)
    first = (tmp_path / preset / "clusters.csv").read_bytes()
    monkeypatch.setattr(sampler, "draw_chromosome", draw_chromosome)  # only the finer resolutions are new
    ak.run_gwas("cohort", preset, **options)
    assert (tmp_path / preset / "clusters.csv").read_bytes() == first

    old, new = (pd.read_csv(top / preset / "clusters.csv") for top in (FOLDER, tmp_path))
    pd.testing.assert_frame_equal(new, old)
    assert old.selected.any()
    old, new = (json.loads((top / preset / "run.json").read_text()) for top in (FOLDER, tmp_path))
    assert new["format"] == 2 and old["settings"].items() <= new["settings"].items()
    for stage in (FOLDER / preset / "stages").iterdir():
        assert (tmp_path / stage.relative_to(FOLDER)).read_bytes() == stage.read_bytes()


def test_a_format_1_draw_is_never_read_as_several_copies(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shutil.copytree("default", "fresh", ignore=shutil.ignore_patterns("draw-*"))  # the same haplotype models
    fresh = ak.run_gwas("cohort", "fresh", **record.STUDY)
    for costly in ("cluster_snps", "fit_fastphase"):
        monkeypatch.setattr(stages, costly, None)
    resumed = ak.run_gwas("cohort", "default", **record.STUDY)

    pd.testing.assert_frame_equal(resumed.clusters, fresh.clusters)
    assert "--copies 1 would reuse them" in repr(resumed) and "With one knockoff copy" not in repr(resumed)
    for stage in (FOLDER / "default" / "stages").iterdir():
        assert (tmp_path / stage.relative_to(FOLDER)).read_bytes() == stage.read_bytes()
