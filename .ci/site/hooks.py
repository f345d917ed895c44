"""Lets MkDocs read the manual as it is written for a browser of the repository.

The pages link to files outside `docs`, such as the README and the gallery's scripts. These hooks
add such files to the site and adjust the links. They also show each linked script in place, put
Python and Rust side by side as tabs, and turn formulas into MathML, which needs no JavaScript.
"""

import html
import posixpath
import re
import textwrap
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
SCRIPT = re.compile(r"^\[(\w+\.py)\]\((\S+)\)$", re.MULTILINE)
TWO_LANGUAGES = re.compile(r"(```python\n[^`]*```\n)\n(```rust\n[^`]*```\n)")
FORMULA = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.DOTALL)


def place_in_site(path: str) -> str:
    """Where a file of the checkout lies in the site."""
    return "index.md" if path == "README.md" else path.removeprefix("docs/")


def target(source: Path, link: str) -> str:
    """The path in the checkout that a link in the file `source` leads to."""
    return (source.parent / link).resolve().relative_to(ROOT).as_posix()


def on_files(files: Files, config: Any) -> Files:
    """Adds the README, and every file outside `docs` that a page links to."""
    waiting = ["README.md", *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    seen: set[str] = set()
    while waiting:
        path = waiting.pop()
        source = ROOT / path
        # A link to a missing file stays as it is, and MkDocs reports it.
        if path in seen or not source.is_file():
            continue
        seen.add(path)
        if not path.startswith("docs/"):
            files.append(File.generated(config, place_in_site(path), abs_src_path=str(source)))
        if source.suffix == ".md":
            waiting += [target(source, link) for link in LINK.findall(source.read_text("utf-8"))]
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Embeds scripts, adjusts links and makes tabs."""
    source = Path(str(page.file.abs_src_path))

    def script(found: re.Match[str]) -> str:
        code = (ROOT / target(source, found[2])).read_text("utf-8")
        body = f"```python\n{code}```\n\nDownload [{found[1]}]({found[2]})."
        return f'??? example "{found[1]}"\n\n{textwrap.indent(body, "    ")}'

    def link(found: re.Match[str]) -> str:
        folder = posixpath.dirname(page.file.src_uri) or "."
        return posixpath.relpath(place_in_site(target(source, found[0])), folder)

    def tabs(found: re.Match[str]) -> str:
        python, rust = (textwrap.indent(code, "    ") for code in found.groups())
        return f'=== "Python"\n\n{python}\n=== "Rust"\n\n{rust}'

    return TWO_LANGUAGES.sub(tabs, LINK.sub(link, SCRIPT.sub(script, markdown)))


def on_page_content(content: str, **_: Any) -> str:
    """Typesets the formulas."""

    def typeset(found: re.Match[str]) -> str:
        # Browsers raise a prime twice if it is a superscript, and leave no space around "ln".
        latex = html.unescape(found[1]).replace("'", "′")
        latex = re.sub(r"\\(ln|cosh)\b", r"\\,\g<0>\\,", latex)
        return f'<div class="formula">{convert(latex, display="block")}</div>'

    return FORMULA.sub(typeset, content)
