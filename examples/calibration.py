"""Calibration: fit two heat-transfer coefficients to a thermocouple log, and solve the case with them.

python examples/calibration.py
"""

from pathlib import Path

import mouldlife

tutorial = Path(__file__).parents[1] / "cases/tutorial"
case = mouldlife.load_case(tutorial / "present.toml")

fit = mouldlife.calibrate(case, tutorial / "log.csv", ["stage.solidify.contact", "stage.*.convection"], "results/heat")
for name, estimate in fit.free.items():
    print(f"{name}: {estimate.value:.4g} W/(m² K), with a 95 % interval of {estimate.low:.4g} to {estimate.high:.4g}")

# With no folder, the fields and the probes are still there.
result = mouldlife.run(case, calibration="results/heat")
print(result)
peaks = result.to_dataframe("probes").groupby("probe")["temperature_C"].max()
for probe in fit.probes:
    print(f"{probe.probe}: measured {probe.measured:.0f} °C, and calculated {peaks[probe.probe]:.0f} °C")
