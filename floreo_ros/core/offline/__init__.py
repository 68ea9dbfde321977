"""Objects from a whole recording: the live run leaves a journal, and each track is then settled from all of it."""
