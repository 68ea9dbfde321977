"""Polygons, parts, the dictionary and their tables. Nothing here knows a scan or a track."""
