"""The jobs that bring files in: `ingest` for detections and exposures, `import` for known objects."""
