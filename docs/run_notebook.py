"""Execute the example notebook in a Jupyter kernel, and check what its reader would see.

The executed copy and its figure are left in build/notebook.
"""

import shutil
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK = "network_to_figure.ipynb"
FIGURE = "key_in_a_year.pdf"
MOST_LINES = 50


def faults(cell):
    """What is wrong with the outputs of an executed cell."""
    shown = [output.get("data", {"text/plain": output.get("text")}) for output in cell.outputs]
    text = "".join(data["text/plain"] for data in shown if "image/png" not in data)
    pictures = sum("image/png" in data for data in shown)
    if pictures != any(call in cell.source for call in ("qm.report.", "plt.show()")):
        yield f"shows {pictures} pictures"
    if not shown:
        yield "shows nothing"
    if len(text.splitlines()) > MOST_LINES or len(text) > 200 * MOST_LINES:
        yield f"prints {len(text):,} characters"
    if any(output.get("name") == "stderr" for output in cell.outputs):
        yield f"warns: {text}"


def main():
    folder = ROOT / "build" / "notebook"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "examples", folder)
    notebook = nbformat.read(folder / NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    nbformat.write(notebook, folder / NOTEBOOK)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    found = [f"Cell {cell.execution_count} {fault}." for cell in code for fault in faults(cell)]
    if b"/Type3" in (folder / FIGURE).read_bytes():
        found.append(f"{FIGURE} has Type 3 fonts.")
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
