"""`help` on any public name is enough to use it, and its example runs."""

import dataclasses
import doctest
import inspect
import json

import pytest
from numpydoc.docscrape import NumpyDocString
from released.record import members

import adaknock as ak

METHODS = [
    f"{name}.{member}"
    for name in ak.__all__
    for member in members(getattr(ak, name))
    if inspect.isfunction(getattr(getattr(ak, name), member, None))
]


def parsed(item):
    return NumpyDocString(inspect.getdoc(item))


def listed(doc, section):
    assert all(entry.type and entry.desc for entry in doc[section])
    return [name for entry in doc[section] for name in entry.name.split(", ")]


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


@pytest.mark.parametrize("name", ak.__all__)
def test_a_public_name_has_every_section(name):
    item = getattr(ak, name)
    doc = parsed(item)
    if inspect.isfunction(item):
        assert listed(doc, "Parameters") == arguments(item) and doc["Returns"]
    elif doc["Parameters"]:
        assert listed(doc, "Parameters") == arguments(item)
    else:  # a result, or a class to derive from
        fields = {field.name for field in dataclasses.fields(item)} if dataclasses.is_dataclass(item) else set()
        assert doc["Attributes"] and fields <= set(listed(doc, "Attributes"))
        assert fields or not inspect.isfunction(item.__init__)
    assert doc["Summary"] and doc["References"] and doc["Examples"]


@pytest.mark.parametrize("name", METHODS)
def test_a_public_method_documents_its_parameters(name):
    owner, member = name.split(".")
    method = getattr(getattr(ak, owner), member)
    doc = parsed(method)
    assert listed(doc, "Parameters") == arguments(method)
    assert doc["Returns"] or inspect.signature(method).return_annotation in (None, "None")


@pytest.mark.parametrize("name", ak.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(ak, name)), {}, name, None, None)
    assert any(step.want for step in example.examples)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed


def test_the_api_page_shows_these_docstrings(root):
    cells = [
        cell for cell in json.loads((root / "nbs" / "api.ipynb").read_text())["cells"] if cell["cell_type"] == "code"
    ]
    (renderer,) = (source for cell in cells if "def show_doc" in (source := "".join(cell["source"])))
    exec(renderer, page := {})
    shown = {"".join(output["data"]["text/markdown"]) for cell in cells for output in cell["outputs"]}
    assert shown == {page["show_doc"](getattr(ak, name)).data for name in ak.__all__}, "run nbs/api.ipynb"
