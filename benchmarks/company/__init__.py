"""Five laboratories, one Mosquitto and one Prometheus, set up from examples/company."""
