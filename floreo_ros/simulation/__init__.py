"""Simulated sensors and scenes, with truth."""
