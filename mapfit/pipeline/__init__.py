"""Sweeps: the config, the jobs that it stands for, their stored results, and MLflow."""
