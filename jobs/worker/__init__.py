"""The `worker`: queued and scheduled jobs, and a watched folder, for as long as it is left running."""
