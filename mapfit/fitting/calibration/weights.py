"""How much each term counts. Its rows share its weight equally."""

UNITS = {  # of the misses, where that is not 1
    "SCV": 0.3,
    "autocorrelations": 0.15,
    "distribution": 0.08,
    "sums alone": 0.2,
    "ρ₁": 0.1,
}

FOR_GAPS = {
    "waits": 12.0,
    "buffers": 4.0,
    "pools": 4.0,
    "peaks": 2.0,
    "tails": 3.0,
    "sums": 0.3,
    "sums alone": 10.0,  # without calibration, they must settle the queue
    "SCV": 0.5,
    "autocorrelations": 0.6,
    "distribution": 25.0,
}

# All but the waits rest on guessed gaps.
FOR_COUNTS = {
    "waits": 30.0,
    "buffers": 1.5,
    "pools": 1.0,
    "peaks": 3.0,
    "tails": 1.5,
    "sums": 0.3,
    "sums alone": 10.0,
    "SCV": 0.5,
    "autocorrelations": 0.3,
}

# With D0 fixed, the waits compete harder with the rest. ρ₁ and θ take the freedom that is left.
FOR_D1 = {"waits": 30.0, "buffers": 1.5, "pools": 1.0, "tails": 1.5, "ρ₁": 4.0, "θ": 0.1}
