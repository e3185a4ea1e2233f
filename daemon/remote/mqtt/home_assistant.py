"""Discovery messages, by which Home Assistant shows the rig as a device."""

from collections.abc import Mapping

from pydantic_core import to_json

from .topics import path


def discovery(rig: str) -> dict[str, bytes]:
    """Retained payloads, by topic."""
    node = "thermorig_" + rig.replace("_", "__").replace(".", "_-")  # its ids may hold no dot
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
    return {
        f"homeassistant/{component}/{node}/{name}/config": to_json(
            {
                "name": name.capitalize(),
                "unique_id": f"{node}_{name}",
                "state_topic": path(rig, topic),
                "value_template": template,
                **({"json_attributes_topic": path(rig, topic)} if component == "sensor" else {}),
                "device": {"identifiers": [node], "name": rig, "model": "thermorig"},
                **extra,
            }
        )
        for component, name, topic, template, extra in entities
    }
