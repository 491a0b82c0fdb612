"""The descent on a MAP's rates that several methods share."""
