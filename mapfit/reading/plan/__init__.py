"""What `infer` hands to `build`: a frozen plan, or else the questions that are open."""
