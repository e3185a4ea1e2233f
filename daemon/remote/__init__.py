"""Watching and steering a rig from outside: MQTT, the web page, and what the two share."""
