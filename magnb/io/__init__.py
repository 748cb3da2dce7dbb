"""Files in and out: downloads, readers that make a `Flight`, maps, and safe writers.

`reader.read` is the way in. `detect` picks a format's reader, which only lists the columns and
hands over their cells (`table.Contents`). What the cells mean is decided once, for all formats:
`collect` makes numbers, `clock` the time, `lines` the line numbers, `cleaning` the units and
missing values, and `sensors` one row for each time.
"""
