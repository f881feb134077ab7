"""FITS images as frames: what their headers say at once, and their pixels on request."""

from catalog.formats.frames.place import with_steady_sites
from catalog.formats.frames.reading import FrameFile, holds_frames, read_frames

__all__ = ["FrameFile", "holds_frames", "read_frames", "with_steady_sites"]
