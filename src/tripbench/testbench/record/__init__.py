"""Writes a run to the store and to MQTT as it goes, and gives it its verdict."""
