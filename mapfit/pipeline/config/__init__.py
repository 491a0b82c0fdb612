"""What a user can ask of a sweep, and how that is read and checked."""
