"""Print the oldest versions that a pyproject.toml allows, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

EXTRAS = ("dask", "pgen", "vcf")
LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)>=(?P<version>[\w.]+)")


def pin(requirement: str) -> str:
    found = LOWER_BOUND.match(requirement)
    if found is None:
        raise ValueError(f"{requirement!r} has no lower bound; write it as NAME>=VERSION")
    return f"{found['name']}=={found['version']}"


def pins(pyproject: Path) -> list[str]:
    "For what users install: the dependencies and their extras."
    project = tomllib.loads(pyproject.read_text())["project"]
    optional = [requirement for extra in EXTRAS for requirement in project["optional-dependencies"][extra]]
    return [pin(requirement) for requirement in project["dependencies"] + optional]


if __name__ == "__main__":
    print(*pins(Path(sys.argv[1])), sep="\n")
