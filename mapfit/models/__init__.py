"""PH, ME and MAP types, their descriptors, sampling and model files."""
