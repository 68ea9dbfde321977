"""Sensor models: from predicted hypotheses and a ready scan to measurements. They change nothing."""
