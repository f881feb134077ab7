"""Time, directions, footprints and observers. Nothing here touches the database."""
