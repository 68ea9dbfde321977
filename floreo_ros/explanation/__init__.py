"""What `floreo explain` says and draws."""
