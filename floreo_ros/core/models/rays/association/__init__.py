"""Which candidate explains which returns, and which track those belong to."""
