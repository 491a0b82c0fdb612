"""The ways to find a queue's figures: exactly, by simulation or by replay. `choice` picks one."""
