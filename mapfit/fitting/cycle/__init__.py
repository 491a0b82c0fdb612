"""A model with a clock, from a log of some days or weeks."""
