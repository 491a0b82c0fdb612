"""The methods of `reduce` with their options, apart from the code that is slow to load."""

REDUCTIONS = {
    "omam": ("correlation", "priority"),
    "decomposed": ("correlation", "weights"),
    "density": ("gaps", "starts", "keep_mean"),
    "eigenvalue": ("starts", "keep_mean"),
}
