"""MkDocs hook: make the README the home page, link to files outside docs/, and typeset the mathematics."""

import html
import logging
import re
from pathlib import Path

from math_core import LatexError, LatexToMathML
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
FORMULA = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](</\2>)', re.DOTALL)
CONVERTER = LatexToMathML(allow_unreliable_rendering=True)


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in [ROOT / "LICENSE", *sorted((ROOT / "examples").glob("*.*"))]:
        # A browser shows a .txt file, where it would save any other.
        name = f"{path.relative_to(ROOT).as_posix()}.txt"
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown, page, config, files):
    """The sources link as the repository is laid out. On the site, docs/ is the top folder."""
    markdown = re.sub(r"\]\((?:docs/|\.\./(?=notebooks/|examples/|LICENSE))", "](", markdown)
    markdown = re.sub(r"\]\((examples/[^)]+|LICENSE)\)", r"](\1.txt)", markdown)
    markdown = re.sub(r"(\]\([\w/]+)\.ipynb\)", r"\1.md)", markdown)
    markdown = markdown.replace("](notebooks/)", "](notebooks/tour.md)")
    # A doctest ends with an empty line, which need not be shown.
    return re.sub(r"```python\n(>>>.*?)\n+```", r"```pycon\n\1\n```", markdown, flags=re.DOTALL)


def on_page_content(content, page, config, files):
    def typeset(match):
        opening, tag, tex, closing = match.groups()
        # The converter takes an equation's number only inside an environment.
        tex = re.sub(r"\\tag\{(\w+)\}", r"\\qquad\\text{(\1)}", tex)
        try:
            formula = CONVERTER.convert_with_local_state(html.unescape(tex), displaystyle=tag == "div")
        except LatexError as error:
            logging.getLogger("mkdocs").warning("%s: cannot typeset %s: %s", page.file.src_uri, tex, error)
            return match[0]
        return opening + formula + closing

    return FORMULA.sub(typeset, content)
