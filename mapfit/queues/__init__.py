"""Single-server FIFO queues: exact for a MAP, replayed for a trace."""
