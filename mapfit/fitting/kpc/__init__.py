"""Kronecker product composition.

Casale, Zhang and Smirni, "Interarrival times characterization and fitting for Markovian
traffic analysis".
"""
