"""Matplotlib figures, in one module for each subject.

They hold no text of the user's, so nothing is read as a formula.
"""
