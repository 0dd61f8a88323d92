"""MkDocs hook: a page for each notebook, from its stored outputs. No notebook is run."""

import base64
import re
from pathlib import Path

import nbformat
from mkdocs.structure.files import File

FIRST = ["tour", "check_your_own_paper"]
NOTEBOOKS = sorted(
    (Path(__file__).resolve().parents[2] / "notebooks").glob("*.ipynb"),
    key=lambda path: ([*FIRST, path.stem].index(path.stem), path.stem),
)


def on_config(config):
    config.nav.insert(-1, {"Notebooks": [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]})


def on_files(files, config):
    def add(name, content):
        files.append(File.generated(config, f"notebooks/{name}", content=content))

    for path in NOTEBOOKS:
        parts = []
        for cell in nbformat.read(path, as_version=4).cells:
            parts.append(cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```")
            for output in cell.get("outputs", []):
                data = output.get("data") or {"text/plain": output.text}
                if "image/png" in data:
                    picture = f"{path.stem}-{len(parts)}.png"
                    add(picture, base64.b64decode(data["image/png"]))
                    parts.append(f"![The plot that this code draws]({picture})")
                else:
                    parts.append(f'<div class="output" markdown>\n\n{_as_markdown(data)}\n\n</div>')
        add(f"{path.stem}.md", "\n\n".join(parts))


def _as_markdown(data):
    if "text/markdown" in data:
        # A report's headings are not those of the page.
        return re.sub(r"^#+ (.*)", r"**\1**", data["text/markdown"], flags=re.MULTILINE)
    if "text/latex" in data:
        return f"$${data['text/latex'].strip().strip('$')}$$"
    if "text/html" in data:
        # The theme styles only a table that has no class.
        return re.sub(r"<table[^>]*>", "<table>", data["text/html"])
    return f"```text\n{data['text/plain'].rstrip()}\n```"
