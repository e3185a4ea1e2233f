"""The MQTT side: the daemon's link, the embedded broker, and the clients."""
