"""thermorig calibrate camera|filter|h|rig"""

import itertools
import json
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tomli_w

from ...analysis.case import Case, load_case
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.settings import Quantity, validate
from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.methods.camera_calibration import fit_levels, read_levels
from ...analysis.methods.radial.calibration import RigFit, fit_filter, fit_h, fit_rig
from ...analysis.result import Estimate
from ..config.calibrations import SavedCalibration
from ..records.files import write_whole
from ..records.opening import is_stored_run, open_run
from ..results.run_result import case_of
from ..results.summary import printable
from ..system.exit_status import ExitStatus
from ..system.failures import Fault
from ._options import add_json, add_out, print_json

Table = dict[str, Any]


def configure(parser: ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    camera = kinds.add_parser("camera", help="the polynomial from grey level to temperature")
    camera.add_argument("source", type=Path, metavar="TABLE", help="with the columns level and temperature")
    camera.add_argument(
        "--degree", type=int, default=4, choices=range(1, 9), metavar="N", help="(default: 4)"
    )
    wall = kinds.add_parser("filter", help="from the resistor's temperature to the inner wall's")
    film = kinds.add_parser("h", help="the outer face's coefficient, from a tube of known k")
    rig = kinds.add_parser("rig", help="a radial rig's constants, from a tube of known k and the power")
    for kind in (film, rig):
        kind.add_argument("--k", required=True, help='the tube\'s conductivity, such as "0.19 W/m/K"')
        kind.add_argument(
            "--k-std", required=True, metavar="STD", help='its standard uncertainty, such as "2 %%"'
        )
        kind.add_argument("--rho-cp", metavar="RHO_CP", help='its heat capacity, such as "1.7e6 J/m^3/K"')
        kind.add_argument("--rho-cp-std", metavar="STD", help="the standard uncertainty of that")
    for kind in (wall, film, rig):
        kind.add_argument("source", type=Path, metavar="CASE_OR_RUN", help="a radial case.toml or run")
    for kind in (camera, wall, film, rig):
        add_out(kind, "where the calibration's file goes", "calibrations")
        add_json(kind)


def main(args: Namespace) -> int:
    table, warnings = {"camera": _camera, "filter": _filter}.get(args.kind, _reference)(args)
    date = f"{datetime.now(UTC):%Y-%m-%d}"
    names = (f"{args.kind}-{date}{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    name = next(name for name in names if not (args.out / f"{name}.toml").exists())
    table = {"format": 1, "name": name, "date": date, "source": printable(str(args.source))} | table
    validate(SavedCalibration, table, args.source)
    path, text = args.out / f"{name}.toml", tomli_w.dumps(table)
    args.out.mkdir(parents=True, exist_ok=True)
    write_whole(path, text)
    if args.json:
        print_json({"file": str(path), **table, "warnings": warnings})
    else:
        print(text, *(f"warning: {warning}" for warning in warnings), sep="\n")
        print(f"Saved. List it at the top of the rig file: calibrations = [{json.dumps(path.as_posix())}]")
    return ExitStatus.DONE


def _camera(args: Namespace) -> tuple[Table, list[str]]:
    levels, kelvin = read_levels(args.source)
    with located(args.source):
        found = fit_levels(levels, kelvin, args.degree)
    return {
        "range": {"temperature": _span(found.range)},
        "uncertainty": {"curve": f"{found.std:.2g} K", "scatter": f"{found.scatter:.2g} K"},
        "camera": {"polynomial": list(found.polynomial), "range": _span(found.range)},
        "known": {"radial": {"calibration_gain": {"value": 1.0, "std": f"{100 * found.gain_std:.2g} %"}}},
    }, []


def _filter(args: Namespace) -> tuple[Table, list[str]]:
    case = _case(args.source)
    return _described(case, fit_filter(case), "filter")


def _reference(args: Namespace) -> tuple[Table, list[str]]:
    k, rho_cp = _stated("--k", "W/m/K", args.k, args.k_std), None
    if args.rho_cp is not None or args.rho_cp_std is not None:
        rho_cp = _stated("--rho-cp", "J/m^3/K", args.rho_cp, args.rho_cp_std)
    case = _case(args.source)
    if args.kind == "h":
        return _described(case, fit_h(case, k, rho_cp))
    table, warnings = _described(case, fit_rig(case, k, rho_cp))
    return {"refines_rig": True} | table, warnings


def _stated(flag: str, unit: str, value: str | None, std: str | None) -> float:
    if value is None or std is None:
        raise InputError(f"{flag} and {flag}-std go together; give both")
    quantity = Quantity(unit, gt=0)
    with located(flag):
        quantity.parse(value)
    with located(f"{flag}-std"):
        return quantity.parse({"value": value, "std": std})


def _case(source: Path) -> Case:
    if not is_stored_run(source):
        return load_case(source)
    with open_run(source) as run:
        return case_of(run)


def _described(case: Case, found: RigFit, under: str | None = None) -> tuple[Table, list[str]]:
    if not found.fit.valid:
        raise Fault(f"the fit is not valid, so nothing was saved: {found.fit.reason}")
    written = {name: _uncertain(estimate) for name, estimate in found.values.items()}
    shared = {"shared_errors": found.shared_errors} if found.shared_errors else {}
    table = {
        "range": {name: _span(ends) for name, ends in found.ranges.items()},
        "uncertainty": {name: value["std"] for name, value in written.items()},
        "known": {"radial": {under: written} if under else written | shared},
    }
    simulated = ["the run was simulated, so this says nothing of a real rig"] if case.simulated else []
    return table, [*found.warnings, *simulated]


def _uncertain(estimate: Estimate) -> dict[str, str]:
    if estimate.value is None or estimate.std is None:
        raise Fault("the fit gives no uncertainty, so nothing was saved; check those of its inputs")
    return {
        "value": f"{estimate.value:.6g} {estimate.unit}".strip(),
        "std": f"{estimate.std:.3g} {estimate.unit}".strip(),
    }


def _span(kelvin: tuple[float, float]) -> list[str]:
    return [f"{end - ZERO_CELSIUS:.2f} degC" for end in kelvin]
