"""What a queue is, its figures under some traffic, and the size that meets a target."""
