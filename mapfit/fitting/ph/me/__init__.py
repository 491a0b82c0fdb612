"""From moments to a matrix-exponential function, and from that to a PH.

Demián, "Spectral conditions for Phase-type representations".
"""
