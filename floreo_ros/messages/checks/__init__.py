"""What the scans themselves show of the wiring. The running tracker warns by it, and `floreo setup` mends by it."""
