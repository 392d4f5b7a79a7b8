"""The parts of the repository agree with one another."""

import configparser
import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import adaknock


def test_the_library_is_what_the_notebooks_export(root, tmp_path):
    pytest.importorskip("nbdev")
    shutil.copytree(root / "nbs", tmp_path / "nbs", symlinks=True)
    shutil.copy(root / "pyproject.toml", tmp_path)
    subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=tmp_path, check=True)
    committed, fresh = (
        {str(p.relative_to(top)): p.read_text() for p in (top / "adaknock").rglob("*.py")} for top in (root, tmp_path)
    )
    assert [name for name in committed | fresh if committed.get(name) != fresh.get(name)] == [], "run make export"


def test_the_readme_is_what_the_index_exports(root, monkeypatch):
    monkeypatch.chdir(root)
    assert runpy.run_path(".ci/readme.py")["readme"]() == (
        Path("README.md").read_text(),
        Path("nbs/headline.png").read_bytes(),
    )


def test_settings_agree(root):
    project, ini = tomllib.loads((root / "pyproject.toml").read_text()), configparser.ConfigParser()
    ini.read(root / "settings.ini")
    about, paths = project["project"], {key: value for key, value in project["tool"]["nbdev"].items() if "path" in key}
    expected = {
        "lib_name": about["name"],
        "version": about["version"],
        "min_python": about["requires-python"][2:],
        **paths,
    }
    assert dict(ini["DEFAULT"]) == expected and adaknock.__version__ == about["version"]
    assert f"\nversion: {about['version']}\n" in (root / "CITATION.cff").read_text()


def test_every_dependency_has_a_lower_bound_to_test(root):
    oldest = runpy.run_path(str(root / ".ci" / "oldest.py"))
    pinned = {pin.split("==")[0] for pin in oldest["pins"](root / "pyproject.toml")}
    assert {"numpy", "distributed", "pgenlib", "cyvcf2"} <= pinned
    assert oldest["pin"]("scipy>=1.14.0,<2") == "scipy==1.14.0"
    with pytest.raises(ValueError, match="no lower bound"):
        oldest["pin"]("scipy")


def test_every_notebook_is_in_the_sidebar_and_every_name_in_the_reference(root):
    listed = re.findall(r"- (\S+\.ipynb)", (root / "_quarto.yml").read_text())
    notebooks = [
        str(p.relative_to(root / "nbs")) for p in (root / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts
    ]
    assert sorted(listed) == sorted(notebooks)
    cells = json.loads((root / "nbs" / "api.ipynb").read_text())["cells"]
    assert set(re.findall(r"show_doc\(ak\.(\w+)\)", str(cells))) == set(adaknock.__all__)


def test_importing_and_filtering_load_nothing_heavy():
    code = "import sys, adaknock; adaknock.adaptive_filter([1, -1]); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "adaknock.filters.auto" in loaded and not loaded & {"matplotlib", "pygam", "sklearn", "nbdev", "fastcore"}


@pytest.mark.parametrize(
    ("line", "registries"),
    [
        ("--help", set()),
        ("filter --help", {"filters"}),
        ("select --help", {"filters", "statistics", "families"}),
    ],
)
def test_a_command_loads_only_the_registries_that_it_offers(line, registries):
    code = "import atexit, sys; from adaknock.cli.commands import main; "
    code += "atexit.register(lambda: print(*sys.modules)); main()"
    loaded = subprocess.check_output([sys.executable, "-c", code, *line.split()], encoding="utf-8").split()
    assert {name for name in ("filters", "statistics", "families") if f"adaknock.{name}" in loaded} == registries
