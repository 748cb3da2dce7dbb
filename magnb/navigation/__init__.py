"""Correcting a drifting inertial track by matching the measured anomaly to a map."""
