"""What `floreo explain` says and draws, also for the report."""
