"""A class from an object in a recording."""
