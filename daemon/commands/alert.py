"""thermorig alert --rig RIG"""

from argparse import ArgumentParser, Namespace

from ...analysis.inputs.errors import InputError, located
from ..config.alerts import read_urls
from ..config.rig import load_rig
from ..remote.alerts.serving import request
from ..system.alerts import compose, notify, route_name
from ..system.exit_status import ExitStatus
from ._options import add_json, add_rig, print_json


def configure(parser: ArgumentParser) -> None:
    add_rig(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    rig = load_rig(args.rig)
    with located(rig.path):
        urls = read_urls(rig.file.alerts, rig.path.parent)
        if not (urls.alerts or urls.heartbeat):
            raise InputError(
                'alerts: there is nowhere to send to; add [alerts] with urls_file = "alerts.txt"'
            )
    test = compose(
        "failure", rig.file.name, None, "test alert", "This is only a test. There is nothing to do."
    )
    sent = {route_name(number, url): notify(url, test) for number, url in enumerate(urls.alerts, 1)}
    sent |= {"the heartbeat": request(urls.heartbeat)} if urls.heartbeat else {}
    if args.json:
        print_json({"sent": sent})
    else:
        for name, taken in sent.items():
            print(f"{name}: {'sent' if taken else 'FAILED; check its URL, and the network'}")
    return ExitStatus.DONE if all(sent.values()) else ExitStatus.FAULT
