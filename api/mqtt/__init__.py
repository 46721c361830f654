"""The way out by MQTT."""
