"""Many short held-out trials on the real excerpts: aids, the band, and the filter's parts.

`python -m benchmarks.trials` prints their tables for docs/aids.md and docs/results.md.
"""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import magnb
from benchmarks.accuracy import COMPENSATED, SPLIT_2005, boxes, halves, needed, with_faults
from magnb import metrics, signals
from magnb._types import Array
from magnb.fusion.correlated import CorrelatedFilter
from magnb.fusion.noise import learn_noise
from magnb.workflow import baselines
from magnb.workflow.apply import measured

LINE, CLIMB = "flt1002_line20.csv", "flt2005_line2004.csv"
REFERENCES = {LINE: "standin_ref", CLIMB: "mag_1_c"}
FLUXGATES = ("flux_b", "flux_c", "flux_d")
CURRENTS = ("cur_ac_hi", "cur_ac_lo", "cur_com_1", "cur_flap", "cur_strb", "cur_tank")
AIDS = {"standin_ref": FLUXGATES, "mag_1_c": FLUXGATES + CURRENTS}
FURTHER_SPANS = ((0.0, 0.45), (0.1, 0.55), (0.25, 0.65), (0.45, 0.95), (0.55, 1.0))
"""Shares of an excerpt to calibrate on. No setting was chosen on these splits."""
ANOMALIES = ((500.0, 20.0), (50.0, 5.0), (500.0, 2.0), (-2000.0, 60.0))
"""Sizes in nT and widths in seconds."""

flight = cache(needed)


class Trial(NamedTuple):
    """Calibrate on `seen`, and score on `unseen`."""

    seen: magnb.Flight
    unseen: magnb.Flight
    sensors: Sequence[str]
    reference: str
    model: str = "aug"

    def calibrate(self, aids: Sequence[str] = ()) -> magnb.Calibration:
        return magnb.calibrate(
            self.seen, self.sensors, reference=self.reference, model=self.model, aids=aids
        )

    def rmse(self, field: Array) -> float:
        return metrics.score(field, self.unseen[self.reference]).rmse

    def scores(self, calibration: magnb.Calibration) -> tuple[float, float, float]:
        """The RMSE, the share inside the 95% band, and the mean `field_std` over the RMSE."""
        result = magnb.compensate(self.unseen, calibration)
        inside = metrics.coverage(result.field, result.field_std, self.unseen[self.reference])
        error = self.rmse(result.field)
        return error, inside, float(np.nanmean(result.field_std)) / error


def band_cases() -> Iterator[Trial]:
    """The 34 trials in band_cases.csv."""
    for case in csv.DictReader(Path(__file__).with_name("band_cases.csv").read_text().splitlines()):
        seen, unseen = (
            flight(case["file"]).select(
                start=float(case[f"{part}_start"]), end=float(case[f"{part}_end"])
            )
            for part in ("fit", "test")
        )
        yield Trial(seen, unseen, case["sensors"].split(), case["reference"])


def halved(name: str, sensors: str) -> list[Trial]:
    """From the first part of an excerpt to the second, and back."""
    first, second = boxes(flight(name)) if name == LINE else halves(flight(name), SPLIT_2005)
    pairs = (first, second), (second, first)
    return [Trial(*pair, sensors.split(), REFERENCES[name]) for pair in pairs]


def further(name: str, sensors: str) -> Iterator[Trial]:
    """From each of the FURTHER_SPANS to the rest of its excerpt."""
    whole = flight(name)
    for start, end in FURTHER_SPANS:
        inside = np.zeros(len(whole), dtype=bool)
        inside[round(start * len(whole)) : round(end * len(whole))] = True
        seen, unseen = (
            magnb.Flight({key: values[rows] for key, values in whole.channels.items()})
            for rows in (inside, ~inside)
        )
        yield Trial(seen, unseen, sensors.split(), REFERENCES[name])


def short_on_1003() -> Iterator[Trial]:
    """From seven minutes of line 1003.04 to the quarter of an hour that follows them."""
    line = flight("flt1003_line04.h5")
    for start in line.time[0] + np.arange(0, 3500, 700):
        seen, unseen = halves(line.select(start=start, end=start + 1320), start + 420)
        for sensors in (COMPENSATED[1:2], COMPENSATED[2:], COMPENSATED):
            yield Trial(seen, unseen, sensors, "slg", "offset")


SETS = (
    (LINE, "mag_4_uc"),
    (LINE, "mag_3_uc"),
    (LINE, "mag_3_uc mag_4_uc"),
    (CLIMB, "mag_4_uc"),
    (CLIMB, "mag_5_uc"),
    (CLIMB, "mag_4_uc mag_5_uc"),
)


def aid_rows() -> Iterator[str]:
    """Without aids, with them, and with fixed weights on the fluxgates' norms; then the rest."""
    for name, sensors in SETS:
        cells = []
        for trial in halved(name, sensors):
            listed = trial._replace(sensors=[*trial.sensors, *FLUXGATES])
            fixed = baselines.rivals(trial.seen, trial.unseen, listed.calibrate(), trial.reference)
            error, inside, _ = trial.scores(trial.calibrate(AIDS[trial.reference]))
            cells += [
                f"{trial.scores(trial.calibrate())[0]:.1f}",
                f"{trial.rmse(fixed['fixed weights'].field):.1f}",
                f"{error:.1f} ({inside:.0%})",
            ]
        yield f"| {name} | {sensors} | {' | '.join(cells)} |"
    yield ""
    for name, sensors in SETS:
        pairs = [
            [trial.scores(trial.calibrate(aids)) for aids in ((), AIDS[trial.reference])]
            for trial in further(name, sensors)
        ]
        plain, aided = np.array(pairs).transpose(1, 2, 0)
        yield (
            f"| {name} | {sensors} | {_mean(plain[0]):.1f} | {_mean(aided[0]):.1f} | "
            f"{np.max(aided[0] / plain[0]):.2f} | {aided[1].min():.0%} | {np.median(aided[2]):.1f} |"
        )


def with_anomaly(flight: magnb.Flight, sensors: Sequence[str], anomaly: Array) -> magnb.Flight:
    """The flight with an anomaly in nT added to the sensors, and along each fluxgate's field."""
    channels = dict(flight.channels) | {name: flight[name] + anomaly for name in sensors}
    for name in FLUXGATES:
        stretch = 1 + anomaly / signals.norm(flight.vector(name))
        channels |= {f"{name}_{axis}": flight[f"{name}_{axis}"] * stretch for axis in "xyz"}
    return magnb.Flight(channels)


def anomaly_gain(trial: Trial, fitted: magnb.Calibration, size: float, width: float) -> float:
    """How much of a Gaussian anomaly, of `size` nT and `width` s, reaches the field."""
    time = trial.unseen.time
    anomaly = size * np.exp(-(((time - time.mean()) / width) ** 2))
    laid = with_anomaly(trial.unseen, trial.sensors, anomaly)
    change = magnb.compensate(laid, fitted).field - magnb.compensate(trial.unseen, fitted).field
    return float(np.nansum(change * anomaly) / (anomaly @ anomaly))


def losing(trial: Trial, aids: Sequence[str]) -> tuple[magnb.Flight, slice]:
    """The unseen flight without some aids in its last third, and those rows.

    The axes of flux_b stay, since it also gives the direction.
    """
    rows, channels = slice(2 * len(trial.unseen) // 3, None), dict(trial.unseen.channels)
    for name in channels:
        if name.startswith(tuple(aids)) and not name.startswith("flux_b"):
            channels[name] = channels[name].copy()
            channels[name][rows] = np.nan
    return magnb.Flight(channels), rows


def band_rows() -> Iterator[str]:
    """Trials under 80% and the median of std over RMSE, for the filter's own band and the whole."""
    several = [(name, f"{sensors} {' '.join(FLUXGATES)}") for name, sensors in SETS[::3]]
    groups = {
        "band_cases.csv": list(band_cases()),
        "Further splits": [trial for case in (*SETS, *several) for trial in further(*case)],
        "Seven minutes of line 1003.04": list(short_on_1003()),
    }
    for title, trials in groups.items():
        scores = []
        for trial in trials:
            fitted = trial.calibrate()
            scores.append([trial.scores(c) for c in (replace(fitted, _uncertainty=None), fitted)])
        cells = [
            f"{np.sum(inside < 0.8)} | {np.median(ratio):.2f}"
            for _, inside, ratio in np.array(scores).transpose(1, 2, 0)
        ]
        yield f"| {title} | {len(trials)} | {' | '.join(cells)} |"


def parts(trial: Trial) -> dict[str, float]:
    """The RMSE of each baseline, and of the filter with parts taken out."""
    fitted = trial.calibrate()
    rivals = baselines.rivals(trial.seen, trial.unseen, fitted, trial.reference)
    fields = {name: rival.field for name, rival in rivals.items()}
    seen = magnb.compensate(trial.seen, fitted)
    truth = trial.seen[trial.reference]
    errors = np.column_stack(
        [np.where(seen.status[s] == 0, seen.sensors[s] - truth, np.nan) for s in trial.sensors]
    )
    errors[errors**2 > 100 * fitted._residual_variance] = np.nan
    one = learn_noise(errors, truth, trial.seen.time, trial.seen.sensors(trial.sensors), (0, 30))
    data = *measured(trial.unseen, fitted), trial.unseen.time
    fields["without guards"] = CorrelatedFilter(fitted._noise, guarded=False).feed(*data).field
    fields["one slow error"] = CorrelatedFilter(one).feed(*data).field
    fields["smoother"] = magnb.compensate(trial.unseen, fitted, smooth=True).field
    return {name: trial.rmse(field) for name, field in fields.items()}


def part_rows() -> Iterator[str]:
    """Geometric means over the trials with several channels."""
    first, second = flight("flt1003_line02.h5"), flight("flt1003_line04.h5")
    long = [
        Trial(*pair, COMPENSATED, "slg", "offset") for pair in ((first, second), (second, first))
    ]
    groups = [
        [trial for trial in band_cases() if len(trial.sensors) > 1],
        long,
        [trial._replace(unseen=with_faults(trial.unseen, COMPENSATED)) for trial in long],
    ]
    results = [[parts(trial) for trial in group] for group in groups]
    for name in results[0][0]:
        cells = [f"{_mean([scores[name] for scores in group]):.1f}" for group in results]
        yield f"| {name} | {' | '.join(cells)} |"


def _mean(errors: Sequence[float] | Array) -> float:
    return float(np.exp(np.mean(np.log(errors))))


if __name__ == "__main__":
    for table in (aid_rows, band_rows, part_rows):
        print(*table(), "", sep="\n", flush=True)
