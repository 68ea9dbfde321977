"""`--smooth`: a live run leaves a journal, and each track is then estimated from all of it."""
