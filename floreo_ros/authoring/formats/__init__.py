"""One reader for each kind of file. Each raises ValueError with the cause; the caller names the file."""
