"""The commands that bring data in: `ingest` and `import`."""

import typer

app = typer.Typer()
