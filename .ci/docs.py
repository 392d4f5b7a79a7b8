"""Render the notebooks to _docs/, so that the site needs no network, and check its links."""

import html
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote, urlsplit

from latex2mathml.converter import convert
from nbdev.serve import proc_nbs

SITE = Path("_docs")


def with_mathml(page: str) -> str:
    "smalldocs leaves formulas to a script on the web. Browsers draw MathML themselves."

    def formula(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "display" else "inline")

    page = re.sub(r"<(link|script)[^>]*/katex@[^>]*>(</script>)?", "", page)
    return re.sub(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', formula, page, flags=re.S)


def render() -> None:
    processed = proc_nbs(force=True)
    if shutil.which("quarto"):
        subprocess.run(["quarto", "render", "--no-execute"], cwd=processed, check=True)
    else:
        command = [str(Path(sys.executable).with_name("smalldocs")), "render", "--quiet", str(processed)]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        print(re.sub(r".*output-file is not read.*\n", "", done.stdout), end="")  # nbdev sets it to the default name
        done.check_returncode()
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(processed / SITE, SITE)
    (SITE / "math.ttf").write_bytes(files("ziamath").joinpath("fonts/STIXTwoMath-Regular.ttf").read_bytes())
    for path in SITE.rglob("*.html"):
        path.write_text(with_mathml(path.read_text()))
    for path in SITE.rglob("*.css"):
        path.write_text(re.sub(r"""@import (url\()?["']?https?://[^)"']*["']?\)?;""", "", path.read_text()))


def problems() -> list[str]:
    "Links that lead nowhere, and anything that a page would fetch from the web."
    pages, found = {path.resolve(): path.read_text() for path in SITE.rglob("*.html")}, []
    for path, page in pages.items():
        for tag, address in re.findall(r'<(a|img|script|link)\b[^>]*?\b(?:href|src)="([^"]*)"', page):
            parts = urlsplit(html.unescape(address))
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.scheme:
                broken = tag != "a" and parts.scheme != "data"
            else:
                broken = not target.exists() or (
                    bool(parts.fragment) and f'id="{unquote(parts.fragment)}"' not in pages.get(target, "")
                )
            found += [f"{path.relative_to(SITE.resolve())}: {address}"] * broken
    return found


if __name__ == "__main__":
    render()
    if broken := problems():
        raise SystemExit("Broken links:\n" + "\n".join(broken))
    print(f"The site is in {SITE}/index.html")
