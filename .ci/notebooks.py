"""Run the notebooks from top to bottom. With --refresh, store their new outputs too."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

ROOT = Path(__file__).resolve().parents[1]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def faults(path: Path, refresh: bool) -> list[str]:
    """Run one notebook, and list what is wrong with it."""
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if not refresh and any(cell.execution_count is None for cell in code):
        return ["it is stored without its outputs; run this script with --refresh"]
    # Files that a notebook writes land in a folder that is thrown away.
    with tempfile.TemporaryDirectory() as folder:
        local = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/kernel"}
        settings = Config({"KernelManager": local})
        client = NotebookClient(
            notebook, config=settings, timeout=600, record_timing=False, coalesce_streams=True
        )
        try:
            client.execute(
                cwd=folder, env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
            )
        except CellExecutionError as error:
            return [str(error)]
    outputs = [output for cell in code for output in cell.outputs]
    found = [f"a cell warns: {output.text}" for output in outputs if output.get("name") == "stderr"]
    if any(place in str(outputs) for place in (folder, f"{ROOT}{os.sep}", "site-packages")):
        found.append("an output shows a path of this machine")
    if refresh and not found:
        notebook.metadata = nbformat.from_dict(METADATA)
        nbformat.write(notebook, path)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of notebooks/")
    parser.add_argument("--refresh", action="store_true", help="store the new outputs")
    options = parser.parse_args()
    failed = False
    for path in options.notebooks or sorted((ROOT / "notebooks").glob("*.ipynb")):
        found = faults(path, options.refresh)
        print(f"{path.name}: {'; '.join(found) or 'runs'}", flush=True)
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
