"""Fitting a case to a plant's measurements: a log of thermocouples and gauges, or scrap records."""

from mouldlife.calibration.run_calibration import calibrate

__all__ = ["calibrate"]
