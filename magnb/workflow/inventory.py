"""What a file holds, as text: the output of `magnb info`."""

from typing import Any

import numpy as np

from magnb import names
from magnb.errors import first_sentence
from magnb.flight import Flight
from magnb.workflow.wording import remarks, table


def flight_text(flight: Flight) -> str:
    """A flight's rate, gaps, lines and channels."""
    time, many = flight.time, flight.time[-1] > flight.time[0]
    rate = f"{1 / flight.interval:g} Hz" if many else "no rate"
    lines = [
        f"{flight.name}{' (SIMULATED data)' if flight.simulated else ''}: {len(flight):,} rows at "
        f"{rate}, {time[0]:.3f} to {time[-1]:.3f} s{f', on {flight.date}' if flight.date else ''}"
    ]
    gaps = [f"{start:.3f} to {end:.3f} s" for start, end in (flight.gaps if many else [])]
    lines.append(f"Gaps: {len(gaps) or 'none'}{', the first 20:' if len(gaps) > 20 else ''}")
    lines += [f"  {gap}" for gap in gaps[:20]]
    spans = [
        (label, time[names.on_line(flight["line"], float(label))]) for label in flight.lines[:200]
    ]
    rows = [[label, f"{t[0]:.3f}", f"{t[-1]:.3f}", len(t)] for label, t in spans if len(t)]
    lines += [
        "",
        table([["Line", "Start (s)", "End (s)", "Rows"], *rows]) if rows else "Lines: none",
    ]
    if len(flight.lines) > 200:
        lines.append(f"and {len(flight.lines) - 200:,} more lines")
    channels: list[list[Any]] = [["Channel", "Filled", "Least", "Median", "Greatest"]]
    for name, values in flight.channels.items():
        known = values[np.isfinite(values)]
        spread = np.percentile(known, [0, 50, 100]) if known.size else [None] * 3
        channels.append([name, f"{known.size / len(values):.0%}", *spread])
    lines += ["", table(channels), ""]
    vectors = names.magnetic_vectors([*flight.channels, *flight.unread])
    lines.append(f"Vectors: {', '.join(vectors) or 'none recognised'}")
    unread = [f"column {name!r} {first_sentence(reason)}" for name, reason in flight.unread.items()]
    return "\n".join([*lines, *remarks("Note", [*flight.notes, *unread])])
