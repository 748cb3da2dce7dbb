"""The commands for users' own flights: info, calibrate and compensate."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import magnb
from magnb import names
from magnb.errors import MagnbError, MissingData
from magnb.io.files import check_output, checksum, writing
from magnb.io.table import TooLarge
from magnb.workflow.coverage import NAVIGATION
from magnb.workflow.inventory import flight_text
from magnb.workflow.reference import IGRF_CHANNELS, STINGER, as_reference, reference_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def info(options: Namespace) -> None:
    """Describe a file."""
    try:
        flight = _read(options, None)
    except TooLarge:  # Its times and lines may still fit.
        flight = _read(options, [])
    print(flight_text(flight))


def calibrate(options: Namespace) -> None:
    """Fit, save and report."""
    from magnb.workflow.fit import default_vector
    from magnb.workflow.models import WITHOUT_VECTOR

    figure_path = _check_outputs(options, [options.file, options.map])
    built = options.diurnal or options.map or options.date
    if built and (options.reference or "igrf").casefold() != "igrf":
        raise MagnbError(
            "--diurnal, --map and --date build a reference on the IGRF. Drop them, or drop "
            f"--reference {options.reference}."
        )
    sensors = names.as_list(options.sensors)
    channels = [*sensors, options.vector or "flux_b", *_for_reference(options.reference or STINGER)]
    channels += [options.diurnal or "", *IGRF_CHANNELS] if built else []
    flight = _select(options, channels)
    if (
        not options.vector
        and options.model not in WITHOUT_VECTOR
        and default_vector(flight) != "flux_b"
    ):
        flight = _select(options, [*channels, default_vector(flight)])
    if built:
        reference = magnb.build_reference(
            flight, diurnal=options.diurnal, anomaly_map=options.map, date=options.date
        )
    else:
        reference = options.reference
    truth = reference_for(flight, reference, options.model)
    settings = {key: getattr(options, key) for key in ("vector", "model", "terms", "ridge", "band")}
    calibration = magnb.calibrate(flight, sensors, reference=truth, **settings)
    calibration = replace(
        calibration,
        _reading={key: value for key in ("time", "rate") if (value := getattr(options, key))},
        _provenance=calibration._provenance
        | {"sha256": checksum(Path(options.file).expanduser(), "sha256")},
    )

    def figure() -> "Figure":
        from magnb.plots.report import calibration_figure

        return calibration_figure(
            magnb.compensate(flight, calibration), truth.values if truth else None
        )

    _finish(calibration.report(), options.output, calibration.save, figure_path, figure)


def compensate(options: Namespace) -> None:
    """Compensate, save and report. --time and --rate default to the calibration's."""
    figure_path = _check_outputs(options, [options.file, options.calibration])
    calibration = magnb.Calibration.load(options.calibration)
    channels = [
        *calibration.sensors,
        calibration.vector or "",
        *_for_reference(options.reference or ""),
    ]
    options.rate = calibration._reading.get("rate") if options.rate is None else options.rate
    try:
        flight = _select(
            Namespace(**vars(options) | {"time": options.time or calibration._reading.get("time")}),
            channels,
        )
    except MissingData:
        if options.time or "time" not in calibration._reading:
            raise
        flight = _select(options, channels)
    truth = as_reference(flight, options.reference) if options.reference else None
    result = magnb.compensate(flight, calibration, filter=options.filter, smooth=options.smooth)

    def figure() -> "Figure":
        from magnb.plots.report import compensation_figure

        return compensation_figure(result, truth.values if truth else None)

    _finish(
        result.report(truth),
        options.output,
        lambda path: result.save(path, status=options.status),
        figure_path,
        figure,
    )


def _for_reference(name: str) -> list[str]:
    return [name, *IGRF_CHANNELS] if name.casefold() == "igrf" else [name]


def _read(options: Namespace, channels: Sequence[str] | None) -> magnb.Flight:
    reading = {key: getattr(options, key) for key in ("time", "rate", "decimal", "encoding")}
    return magnb.read(options.file, channels, **reading)


def _select(options: Namespace, channels: Sequence[str]) -> magnb.Flight:
    flight = _read(options, [*filter(None, channels), *NAVIGATION])
    return flight.select(options.line, options.start, options.end)


def _check_outputs(options: Namespace, inputs: list[Any]) -> Path | None:
    """Refuse a bad output before any work is done. Returns where the figure goes."""
    check_output(options.output, inputs)
    if options.no_figure:
        return None
    output = Path(options.output)
    figure_path = output.with_name(f"{output.stem}_report.png")
    check_output(figure_path, inputs)
    return figure_path


def _finish(
    text: str,
    output: str,
    save: Callable[[str], None],
    figure_path: Path | None,
    figure: Callable[[], "Figure"],
) -> None:
    if figure_path is None:
        save(output)
    else:
        from magnb.plots.style import render

        with writing(figure_path) as partial:
            partial.write_bytes(render(figure()))
            save(output)
    print(f"{text}\n\nWrote {output}{f' and {figure_path}' if figure_path else ''}")
