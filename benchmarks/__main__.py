"""Run the named benchmarks, or all, and print their tables."""

import argparse
from importlib import import_module

MINUTES = {"simulator": 5, "solvers": 7, "planning": 1, "dispatch": 12}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(MINUTES)}")
parts = parser.parse_args().parts or list(MINUTES)
if unknown := set(parts) - set(MINUTES):
    parser.error(f"unknown part {', '.join(sorted(unknown))}; choose from {', '.join(MINUTES)}")
for step, part in enumerate(parts, 1):
    print(f"[{step}/{len(parts)}] {part}, about {MINUTES[part]} min", flush=True)
    measured = import_module(f"benchmarks.{part}").measure()
    print(measured.to_string(index=False, float_format="{:.4g}".format, na_rep=""), flush=True)
