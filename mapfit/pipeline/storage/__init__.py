"""The files of a results folder, and the tables, models and figures that come out of them."""
