"""One stage's process: its sockets on one thread, the stage on another, and queues between."""
