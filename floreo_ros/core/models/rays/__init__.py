"""The ray model: returns lie on faces that look at the sensor, and rays do not pass through parts."""
