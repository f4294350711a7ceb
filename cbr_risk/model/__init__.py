"""The published mathematics: arrays in, arrays out. No geometry, files or interface."""
