"""State machine, safety, recording, queue, MQTT, web page, reports and command line."""
