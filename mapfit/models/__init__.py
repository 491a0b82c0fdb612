"""The PH, ME, MAP and marked MAP types, their descriptors, sampling and model files."""
