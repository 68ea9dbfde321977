"""Making and checking the classes of a dictionary."""
