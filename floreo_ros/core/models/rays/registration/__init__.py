"""Fits the pose and size of each candidate to the rays round it."""
