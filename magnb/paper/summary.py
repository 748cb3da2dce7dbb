"""A scorecard in a few lines, which end a reproduction in the terminal."""

from pathlib import Path

import pandas as pd

from magnb.io.files import writing
from magnb.paper import diagnosis, scorecard
from magnb.paper.sweep import Sweep


def summarise(card: pd.DataFrame, sweep: Sweep) -> str:
    """The verdicts and their diagnosis; without verdicts, how far the conventions reach."""
    if (card["verdict"] == scorecard.NOT_COMPARABLE).all():
        return "\n".join(_without_verdicts(card))
    found = diagnosis.diagnose(card, sweep)
    return "\n".join([*_verdicts(found), *_closest(found)])


def save(text: str, origin: str, folder: Path | None) -> None:
    """Keep a summary, under the origin of its numbers, among a run's results."""
    if folder:
        with writing(folder / "summary.txt") as partial:
            partial.write_bytes(f"{origin}\n{text}\n".encode())


def _listed(counts: pd.Series, label: str = "") -> str:
    items = ", ".join(f"{label}{name}: {count}" for name, count in counts.items() if count)
    return f" ({items})" if items else ""


def _without_verdicts(card: pd.DataFrame) -> list[str]:
    made = card["reproduced"].count()
    lines = [
        f"Scorecard: {made} of the paper's {len(card)} numbers were computed, and are not "
        "comparable.",
        "  A verdict needs the verified flight 1002, calibrated on line 1002.02 against mag_1_c.",
    ]
    if made:
        moved = diagnosis.sensitivity(card)["can differ"]
        lines.append(
            f"  Other conventions move {moved.sum()} of them beyond the `close` tolerance"
            f"{_listed(moved)}."
        )
    return lines


def _verdicts(found: diagnosis.Diagnosis) -> list[str]:
    verdicts, counts = found.card["verdict"].value_counts(), found.by_table()
    match, close, differ = (verdicts.get(word, 0) for word in ("match", "close", "differs"))
    unexplained = found.card[found.card["explanation"] == "unexplained"]
    lines = [
        f"Scorecard: of {len(found.card)} numbers, {match} match, {close} are close and {differ} "
        "differ under our conventions."
    ]
    if close + differ:
        lines += [
            f"  Within the range of the open conventions: {counts['within range'].sum()} of those "
            f"{close + differ}{_listed(counts['within range'], 'Table ')}.",
            f"  Unexplained: {len(unexplained)}{_listed(counts['unexplained'], 'Table ')}, of "
            f"which {(unexplained['verdict'] == 'close').sum()} are close.",
        ]
    return lines


def _closest(found: diagnosis.Diagnosis) -> list[str]:
    lines = ["Closest conventions (a diagnosis; the tables and verdicts keep ours):"]
    for method, row in found.by_method().iterrows():
        remarks = [f"{row['match closest']} of {row['numbers']} match"]
        if not row["closest"].endswith("(ours)"):
            remarks.append(f"{row['match ours']} under ours")
        if row["match closest"] < row["numbers"] / 2:
            remarks.append("so no variant fits")
        elif row["as good"]:
            remarks.append(f"and as many under {row['as good']} more")
        lines.append(f"  {method}: {row['closest']}; {', '.join(remarks)}.")
    return lines
