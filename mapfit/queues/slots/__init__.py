"""A queue whose servers change from slot to slot, with figures for each slot."""
