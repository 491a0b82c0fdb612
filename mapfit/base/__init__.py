"""What every other package may import: errors, arrays, quantities, progress, kernels and files."""
