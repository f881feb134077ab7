"""From the pixels of frames to detections and tracks. Pixel coordinates count from 0, at a pixel's centre."""
