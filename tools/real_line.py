"""The committed results of the real line 1002.20: pictures and tables of errors, with their credit.

Vector graphics and executed notebooks would carry the samples, so they are never copied.
"""

import io
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from magnb.plots.style import render

CREDIT = (
    "Data: DAF-MIT MagNav flight 1002, collected for the United States Air Force under Cooperative "
    "Agreement FA8750-19-2-1000 (Gnadt et al., arXiv:2007.12158)."
)
TABLES = {
    "table03": "Table 3. AUG's RMSE",
    "table05": "Table 5. The three methods",
    "table06": "Table 6. By set of sensors",
    "table07": "Table 7. ILS",
    "table08": "Table 8. The vector model",
    "table09": "Table 9. TL",
    "table10": "Table 10. AUG",
    "table11": "Table 11. KFF",
}
_EVERY_SENSOR = ("table05", "table11")
"""Each number in these is an average or a fusion that includes mag_5."""
INTRODUCTION = f"""\
# Error tables of line 1002.20

These were measured on the real line, which is both fitted and scored, against a stand-in reference.
[The real line](../../docs/real-line.md) explains them and shows the figures. Errors are in nT.
`make refresh` writes this folder.

**The reference is made from `mag_5`. A number marked † uses `mag_5`, so it is circular,
and is not an accuracy.** In the CSV files, the column `circular` names those entries of each row.

{CREDIT}
"""


def publish(run: Path, folder: Path) -> None:
    """Copy what may be shared from a reproduction on the real line."""
    for path in (*run.glob("fig*.png"), *run.glob("lesson*.png")):
        if not path.name.startswith("fig01"):  # A diagram, with no data in it.
            _with_credit(Image.open(path)).save(folder / path.name, optimize=True)
    page = [INTRODUCTION]
    for stem, title in TABLES.items():
        (path,) = run.glob(f"{stem}_*.csv")
        table = pd.read_csv(path, dtype={"line": str})
        circular = _circular(table, stem in _EVERY_SENSOR)
        table["circular"] = [" ".join(circular.columns[row]) for row in circular.to_numpy()]
        table["source"] += f" {CREDIT}"
        table.to_csv(folder / path.name, index=False, float_format="%.3f", lineterminator="\n")
        page.append(
            f"## {title}\n\n{_markdown(table, circular)}\n\nFile: [{path.name}]({path.name})\n"
        )
    (folder / "README.md").write_text("\n".join(page), encoding="utf-8")


def _with_credit(picture: Image.Image) -> Image.Image:
    """A picture is passed on by itself, so its credit goes on its face."""
    strip = Figure((9, 0.32))
    words = textwrap.fill(CREDIT, 170)
    strip.text(0.995, 0.9, words, ha="right", va="top", size=7, color="#555555")
    credit = Image.open(io.BytesIO(render(strip, dpi=round(picture.width / 9))))
    parts = [np.asarray(part.convert("RGB"))[:, : picture.width] for part in (picture, credit)]
    return Image.fromarray(np.vstack(parts))


def _circular(table: pd.DataFrame, throughout: bool) -> pd.DataFrame:
    """Which numbers use mag_5: those whose row or column names it, alone or in a set."""
    pattern = r"mag_(?:\d\+)*5"
    numbers = table.select_dtypes("number")
    labels = table.drop(columns=[*numbers.columns, "source"]).agg(" ".join, axis=1)
    by_row, by_column = labels.str.contains(pattern), numbers.columns.str.contains(pattern)
    marked = by_row.to_numpy()[:, None] | by_column | throughout
    return pd.DataFrame(marked, columns=numbers.columns)


def _markdown(table: pd.DataFrame, circular: pd.DataFrame) -> str:
    shown = table.drop(columns=["source", "circular"])
    for name in circular:
        shown[name] = table[name].map("{:z.1f}".format) + np.where(circular[name], " †", "")
    if "line" in shown:  # The average of one line would only repeat it.
        shown = shown[shown["line"] != "average"]
    rows = [list(shown.columns), ["---"] * shown.shape[1], *shown.to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
