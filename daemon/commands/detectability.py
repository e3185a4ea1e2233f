"""thermorig detectability [CASE_OR_CAMPAIGN]"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field
from threadpoolctl import threadpool_limits

from ...analysis.case import Inputs, read_inputs
from ...analysis.figures.plots import save_figure
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Quantity, Settings, validate
from ...analysis.inputs.units import ZERO_CELSIUS, celsius
from ...analysis.methods.defect.detectability import Prospect, draw_prospects, prospect
from ...analysis.methods.defect.settings import sought_flaw, sound_brick
from ...analysis.readers import parse_toml, read_toml
from ...protocols.defect import DefectProtocol
from ..system.exit_status import ExitStatus
from ._options import add_json, add_out, print_json

_ROOM = ZERO_CELSIUS + 22
_DEPTH_SHARES = (0.1, 0.2, 0.3, 0.4, 0.6)


class _Study(Settings):
    depths: list[Annotated[float, Quantity("m", ge=1e-5)]] = Field(max_length=12)
    temperatures: list[Annotated[float, Quantity("K", le=1500, absolute=True)]] = Field(max_length=6)
    duration: Annotated[float, Quantity("s", ge=0.1, le=1e5)]


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        type=Path,
        metavar="CASE_OR_CAMPAIGN",
        help="gives the brick and the kind of defect (default: those of `init defect`)",
    )
    parser.add_argument("--depths", nargs="+", default=[], metavar="DEPTH", help="such as 5mm 10mm 15mm")
    parser.add_argument(
        "--temperatures",
        nargs="+",
        default=["150degC", "200degC", "250degC"],
        metavar="T",
        help="of the furnace (default: 150degC 200degC 250degC)",
    )
    parser.add_argument("--duration", default="10min", help="of the film (default: 10min)")
    add_out(parser, "where to draw detectability.png")
    add_json(parser)


def main(args: Namespace) -> int:
    study = validate(_Study, {key: getattr(args, key) for key in _Study.model_fields}, "the command line")
    prospects = _prospects(_inputs(args.source), study)
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
        save_figure(draw_prospects(prospects), args.out / "detectability.png")
    if args.json:
        rows = [
            {"depth": each.depth, "initial": each.initial, "time": each.peak[0], "contrast": each.peak[1]}
            for each in prospects
        ]
        print_json({"schema": 1, "contrasts": rows})
    else:
        print(_table(prospects, study.temperatures))
    return ExitStatus.DONE


def _inputs(path: Path | None) -> Inputs:
    source = path or "the template"
    table: Any = read_toml(path) if path else parse_toml(DefectProtocol.template("campaign.toml"), source)
    runs = table["runs"] if isinstance(table.get("runs"), list) else [table]
    for number, run in enumerate(runs, 1):
        if isinstance(run, dict) and run.get("method") == "defect":
            return read_inputs(run, source, "" if run is table else f"runs[{number}]")
    raise InputError(f'{source}: nothing here has method = "defect"; name a case or a campaign that does')


def _prospects(inputs: Inputs, study: _Study) -> list[Prospect]:
    specimen: Any = inputs.specimen
    known: Any = inputs.known
    brick, flaw = sound_brick(specimen, known, known.ambient or _ROOM), sought_flaw(specimen, known)
    room = brick.size[0] - flaw.size[0]
    depths = study.depths or [float(f"{share * room:.2g}") for share in _DEPTH_SHARES]
    if max(depths) >= room:
        raise InputError(f"--depths: this defect fits only above {room * 1e3:g} mm; check the units")
    if min(study.temperatures) <= brick.ambient:
        raise InputError(f"--temperatures: each must be above the ambient {celsius(brick.ambient)}")
    with threadpool_limits(1):
        return [prospect(brick, flaw, d, t, study.duration) for d in depths for t in study.temperatures]


def _table(prospects: Sequence[Prospect], temperatures: Sequence[float]) -> str:
    lines = ["The strongest contrast over a defect, and when it comes"]
    lines.append(f"{'depth':>9}" + "".join(f"{'from ' + celsius(each):>21}" for each in temperatures))
    for first in range(0, len(prospects), len(temperatures)):
        row = prospects[first : first + len(temperatures)]
        cells = (f"{contrast:.2f} K at {time:.4g} s".rjust(21) for time, contrast in (e.peak for e in row))
        lines.append(f"{row[0].depth * 1e3:6.3g} mm" + "".join(cells))
    return "\n".join(lines)
