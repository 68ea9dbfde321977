"""Motion, filter, shaper, existence and the table of tracks: the only code that changes a track."""
