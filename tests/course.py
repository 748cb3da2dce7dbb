"""What the tests of the notebooks share."""

import re

import nbformat

from magnb.shipped import notebook_dir

NOTEBOOKS = sorted(notebook_dir().glob("[0-9][0-9]_*.ipynb"))


def answers(notebook):
    """The code in the folded answers, in order."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    folded = re.findall(r"<details>.*?</details>", prose, re.S)
    return [code for block in folded for code in re.findall(r"```python\n(.*?)```", block, re.S)]


def with_answers(notebook):
    """The notebook as a student has it who pasted every answer at its end."""
    for code in answers(notebook):
        notebook.cells.append(nbformat.v4.new_code_cell(code, metadata={"tags": ["answer"]}))
    return notebook


def outputs(notebook, tag=None):
    """The outputs of all cells, or of those with a tag."""
    cells = (c for c in notebook.cells if tag is None or tag in c.metadata.get("tags", ()))
    return [output for cell in cells for output in cell.get("outputs", ())]
