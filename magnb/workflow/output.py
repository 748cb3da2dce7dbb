"""A compensated flight as a CSV file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from magnb import names
from magnb._types import PathLike
from magnb.fusion import gate
from magnb.io.files import csv_text, writing

if TYPE_CHECKING:
    from magnb.workflow.apply import Compensation


def write_csv(
    result: "Compensation", path: PathLike, *, status: bool, keep: str | Sequence[str]
) -> None:
    """Write the result in the input's row order."""
    import pandas as pd

    flight = result._flight
    columns = {key: flight[key] for key in ("tt", "line") if key in flight.channels}
    columns |= {"field": result.field, "field_std": result.field_std}
    columns |= {csv_text(f"{name}_comp"): values for name, values in result.sensors.items()}
    columns |= {csv_text(name): flight[name] for name in names.as_list(keep)}
    frame = pd.DataFrame(columns).round(6)
    for name, codes in result.status.items() if status else ():
        frame[csv_text(f"{name}_status")] = pd.Categorical.from_codes(codes, pd.Index(gate.STATUS))
    with writing(path) as partial:
        frame.take(np.argsort(flight.rows)).to_csv(partial, index=False, compression=None)
