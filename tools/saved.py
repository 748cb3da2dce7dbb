"""An executed notebook as it is kept for reading without a kernel."""

import nbformat

WIDGET = "application/vnd.jupyter.widget-view+json"


def for_reading(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Without injected parameters or timings, and with each widget's still in its place."""
    notebook.cells = [
        c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", ())
    ]
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": tags} if (tags := cell.metadata.get("tags")) else {}
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        cell.execution_count = count
        for output in cell.outputs:
            output.get("data", {}).pop(WIDGET, None)
            if "execution_count" in output:
                output.execution_count = count
    return notebook
