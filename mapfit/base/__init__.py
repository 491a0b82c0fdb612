"""What every other package may import: errors, arrays, units, zones, kernels and safe files."""
