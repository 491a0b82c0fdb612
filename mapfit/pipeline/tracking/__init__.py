"""Sweeps in MLflow. NetCDF is the record; this view of it can always be rebuilt."""
