"""Run every benchmark, and write figures/benchmark.csv."""

from dataclasses import asdict

import pandas as pd

import magnb
from benchmarks import commands, compendium, methods, navigation, widgets
from magnb.io.files import writing

flight = magnb.simulate().flight
rows = [
    *methods.filters(flight),
    *methods.tolles_lawson(flight),
    *methods.tolles_lawson_quality(flight),
    *navigation.rows(),
    *widgets.rows(),
    *compendium.reproduction(),
    *commands.rows(flight),
]
with writing("figures/benchmark.csv") as path:
    pd.DataFrame(map(asdict, rows)).to_csv(path, index=False, float_format="%.4g")
