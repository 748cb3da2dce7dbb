"""The paper's eleven tables, computed from an experiment."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from magnb import metrics, regressors
from magnb._types import Array
from magnb.io.files import latex_text
from magnb.paper import experiment as paper
from magnb.paper.conventions import Conventions
from magnb.paper.experiment import Experiment, short

_NOTATION = {
    "B_t (vector)": "Total field at the sensor, in the sensor's axes",
    "u_t": "Its direction, a unit vector",
    "B_t": "Its magnitude: what a scalar sensor measures",
    "B_e (vector)": "External field: core, crust and ionosphere, in the sensor's axes",
    "B_e (NED)": "The same field in north, east and down axes",
    "B_e": "Its magnitude: what we want",
    "B_p (vector)": "The platform's own field, the sum of the next three",
    "B_perm": "Permanent part, a",
    "B_ind": "Induced part, b B_e",
    "B_eddy": "Eddy-current part, c dB_e/dt",
}
_SCORES = ("bias", "std", "rmse")


def line_scores(
    study: Experiment, estimate: Callable[[str], Array], lines: Sequence[str] = ()
) -> pd.DataFrame:
    """Bias, standard deviation and RMSE of `estimate(line)` on each line, and their average.

    As in the paper, the average is a plain mean over lines, of the bias's absolute value.
    """
    lines = lines or study.lines
    return _by_line(_with_average(_scores(study, estimate, lines)), lines)


def _scores(study: Experiment, estimate: Callable[[str], Array], lines: Sequence[str]) -> Array:
    scores = (metrics.score(estimate(line), study.truth(line)) for line in lines)
    return np.array([(score.bias, score.std, score.rmse) for score in scores])


def _with_average(rows: Array) -> Array:
    return np.vstack([rows, _average(np.abs(rows))])


def _average(rows: Array) -> Array:
    """The mean of the rows that could be scored."""
    scored = rows[np.isfinite(rows).all(axis=1)]
    return scored.mean(axis=0) if len(scored) else rows[0]


def _by_line(values: Array, lines: Sequence[str], columns: Sequence[str] = _SCORES) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index([*lines, "average"], name="line"), columns, copy=True)


def _method_scores(study: Experiment, method: str, sensors: Any, *options: str) -> Array:
    """The scores of TL, AUG or KFF, which several tables and many conventions share."""
    estimates: dict[str, Callable[[str], Array]] = {
        "TL": lambda line: study.tl(sensors, line),
        "AUG": lambda line: study.aug(sensors, line, *options),
        "KFF": lambda line: study.kff(sensors, line).field,
    }
    key = scores_key(study.conventions, method, sensors, *options)
    return _with_average(
        study.remember(key, lambda: _scores(study, estimates[method], study.lines))
    )


def scores_key(conventions: Conventions, method: str, *what: Hashable) -> Hashable:
    """The name under which an experiment remembers a method's scores on its lines."""
    return ("scores", method, conventions.of(method), *what)


def _sensor_scores(study: Experiment, method: str) -> Array:
    """Each sensor's scores in turn, and then the mean of their averages."""
    parts = [_method_scores(study, method, sensor) for sensor in study.sensors]
    return np.vstack([*parts, _average(np.array([part[-1] for part in parts]))])


def _by_sensor(study: Experiment, method: str) -> pd.DataFrame:
    labels = [(short(s), line) for s in study.sensors for line in (*study.lines, "average")]
    rows = dict(zip([*labels, ("all", "average")], _sensor_scores(study, method), strict=True))
    return _rows(rows, ["sensor", "line"], _SCORES)


def _rows(rows: Mapping, index: list[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    labels = _labels(tuple(rows), tuple(index)).copy()
    return pd.DataFrame(np.array(list(rows.values())), index=labels, columns=columns)


@lru_cache(maxsize=32)
def _labels(rows: tuple[Any, ...], names: tuple[str, ...]) -> pd.Index:
    """An index costs more than a table's numbers, and every convention needs the same one."""
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(rows, names=names)
    return pd.Index(rows, name=names[0])


def _first_line(study: Experiment) -> str:
    """The line of Table 2. Table 3 already has line 1002.20."""
    taken = study.calibration_line == paper.SECOND_CALIBRATION_LINE
    return paper.CALIBRATION_LINE if taken else study.calibration_line


def _aug_rmse(study: Experiment, calibrated_on: str) -> pd.DataFrame:
    rmse = [_method_scores(study, "AUG", s, calibrated_on)[:, -1] for s in study.sensors]
    return _by_line(np.column_stack(rmse), study.lines, [short(s) for s in study.sensors])


def _parameters(study: Experiment) -> pd.DataFrame:
    lines = [
        n for n in (_first_line(study), paper.SECOND_CALIBRATION_LINE) if n in study.flight.lines
    ]
    rows = {(short(s), n): study.aug_fit(s, n).parameters[:4] for s in study.sensors for n in lines}
    return _rows(rows, ["sensor", "calibrated_on"], regressors.PARAMETERS[:4])


def _summary(study: Experiment) -> pd.DataFrame:
    rows = {method: _sensor_scores(study, method)[-1] for method in ("TL", "AUG")}
    rows["KFF"] = _method_scores(study, "KFF", study.sensors)[-1]
    return _rows(rows, ["method"], _SCORES)


def _configurations(study: Experiment) -> pd.DataFrame:
    sensors = study.sensors
    rows = {("AUG", short(s)): _method_scores(study, "AUG", s)[-1] for s in sensors}
    for subset in (*((s,) for s in sensors), sensors[:2], sensors):
        name = "mag_" + "+".join(s.split("_")[1] for s in subset)
        rows["KFF", name] = _method_scores(study, "KFF", subset)[-1]
    return _rows(rows, ["method", "sensors"], _SCORES)


def _ils(study: Experiment) -> pd.DataFrame:
    rows = {
        short(s): [
            *study.ils_fit(s).residual_rms[[1, 3]],
            *(
                metrics.score(estimate(s), study.truth()).rmse
                for estimate in (study.aug, study.ils)
            ),
        ]
        for s in study.sensors
    }
    return _rows(rows, ["sensor"], ["residual_step_1", "residual_step_3", "ls_rmse", "ils_rmse"])


def _vector(study: Experiment) -> pd.DataFrame:
    rows = {
        name: [
            metrics.score(estimate(name), study.truth()).rmse
            for estimate in (study.vector_model, study.aug)
        ]
        for name in study.fluxgates
    }
    table = _rows(rows, ["sensor"], ["vector_rmse", "scalar_rmse"])
    return table.assign(reduction_percent=100 * (1 - table["scalar_rmse"] / table["vector_rmse"]))


@dataclass(frozen=True)
class Recipe:
    """A table's name in files, its caption, and how to compute it."""

    name: str
    caption: str
    build: Callable[[Experiment], pd.DataFrame]


TABLES = {
    1: Recipe("notation", "Notation", lambda _: _rows(_NOTATION, ["symbol"], ["meaning"])),
    2: Recipe(
        "aug_rmse_first_calibration",
        "RMSE of AUG in nT, calibrated on line {first}",
        lambda s: _aug_rmse(s, _first_line(s)),
    ),
    3: Recipe(
        "aug_rmse_second_calibration",
        "RMSE of AUG in nT, calibrated on line 1002.20",
        lambda s: _aug_rmse(s, paper.SECOND_CALIBRATION_LINE),
    ),
    4: Recipe(
        "parameters",
        "AUG's constant term and permanent field in nT, by calibration line",
        _parameters,
    ),
    5: Recipe(
        "methods", "Average errors of the three methods in nT, calibrated on line {line}", _summary
    ),
    6: Recipe(
        "sensor_sets",
        "Average errors by sensor set in nT, calibrated on line {line}",
        _configurations,
    ),
    7: Recipe(
        "ils", "ILS residuals, and RMSE through the linear model, in nT on line {line}", _ils
    ),
    8: Recipe("vector_model", "RMSE in nT of the vector and scalar models on line {line}", _vector),
    9: Recipe(
        "tl_by_line",
        "Errors of real-time TL in nT, calibrated on line {line}",
        lambda s: _by_sensor(s, "TL"),
    ),
    10: Recipe(
        "aug_by_line",
        "Errors of AUG in nT, calibrated on line {line}",
        lambda s: _by_sensor(s, "AUG"),
    ),
    11: Recipe(
        "kff_by_line",
        "Errors of KFF on all sensors in nT, calibrated on line {line}",
        lambda s: _by_line(_method_scores(s, "KFF", s.sensors), s.lines),
    ),
}


def caption(number: int, study: Experiment) -> str:
    """A table's caption, with the line that it was calibrated on."""
    text = TABLES[number].caption.format(line=study.calibration_line, first=_first_line(study))
    return f"Table {number}. {text}."


def to_latex(table: pd.DataFrame, title: str) -> str:
    """A LaTeX table that needs no package. (pandas's own writer leaves the caption unescaped.)"""

    def row(cells: Sequence[object]) -> str:
        texts = (f"{c:.1f}" if isinstance(c, float) else latex_text(str(c)) for c in cells)
        return " & ".join(texts) + r" \\"

    flat = table.reset_index()
    alignment = "".join("r" if kind.kind == "f" else "l" for kind in flat.dtypes)
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{latex_text(title)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            row(list(flat.columns)),
            r"\hline",
            *map(row, flat.itertuples(index=False)),
            r"\hline",
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )
