"""The files in an output folder: their names and stamps, and which of them may be replaced."""
