"""The methods of `reduce` with their options, apart from the code that is slow to load."""

GAPS = 10  # in the joint density, by default
REDUCTIONS = {
    "omam": ("correlation", "priority"),
    "decomposed": ("correlation", "weights"),
    "density": ("gaps", "starts", "keep_mean"),
    "eigenvalue": ("starts", "keep_mean"),
}
