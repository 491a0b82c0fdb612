"""Sweeps: the config, the jobs it stands for, and their stored results."""
