"""Discovery messages, by which Home Assistant shows the rig as a device."""

from collections.abc import Mapping

from pydantic_core import to_json

from .topics import path

_MEASURED = {"K": ("temperature", "°C"), "W": ("power", "W")}


def discovery(rig: str, channels: Mapping[str, str], *, button: bool) -> dict[str, bytes]:
    """Retained payloads, by topic. `channels` gives the SI unit of each."""
    node = "thermorig_" + _as_id(rig)
    online = {"availability_topic": path(rig, "status"), "availability_template": "{{ value_json.status }}"}
    problem = "{{ 'ON' if value_json.state == 'fault' else 'OFF' }}"
    connected = "{{ 'ON' if value_json.status == 'online' else 'OFF' }}"
    entities: list[tuple[str, str, str, str, Mapping[str, object]]] = [
        ("binary_sensor", "online", "status", connected, {"device_class": "connectivity"}),
        ("binary_sensor", "fault", "state", problem, {"device_class": "problem", **online}),
        ("sensor", "state", "state", "{{ value_json.state }}", online),
        ("sensor", "alarm", "alarm", "{{ value_json.message[:255] }}", {"force_update": True}),
        ("sensor", "result", "result", "{{ value_json.verdict or value_json.outcome }}", {}),
    ]
    for channel, (kind, unit) in ((name, _MEASURED[si]) for name, si in channels.items() if si in _MEASURED):
        # A reading that is absent or bad renders as None, which Home Assistant shows as unknown.
        template = f"{{{{ value_json.channels.get('{channel}', {{}}).get('value') }}}}"
        scale = {"device_class": kind, "unit_of_measurement": unit, "state_class": "measurement"}
        entities.append(("sensor", f"channel.{channel}", "readings", template, {**scale, **online}))
    configs: dict[tuple[str, str], Mapping[str, object]] = {
        (component, name): {
            "state_topic": path(rig, topic),
            "value_template": template,
            **(
                {"json_attributes_topic": path(rig, topic)}
                if component == "sensor" and topic != "readings"
                else {}
            ),
            **extra,
        }
        for component, name, topic, template, extra in entities
    }
    if button:
        press = '{"command": "abort"}'
        configs["button", "abort"] = {
            "command_topic": path(rig, "command"),
            "payload_press": press,
            "qos": 1,
            **online,
        }
    device = {"identifiers": [node], "name": rig, "model": "thermorig"}
    return {
        f"homeassistant/{component}/{node}/{_as_id(name)}/config": to_json(
            {
                "name": name.removeprefix("channel.").replace(".", " ").capitalize(),
                "unique_id": f"{node}_{_as_id(name)}",
                "device": device,
                **config,
            }
        )
        for (component, name), config in configs.items()
    }


def _as_id(name: str) -> str:
    """Its ids may hold no dot."""
    return name.replace("_", "__").replace(".", "_-")
