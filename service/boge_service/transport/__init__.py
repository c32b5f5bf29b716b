"""ZeroMQ: the feed, the links between stages and the broadcast, with their queues and keys."""
