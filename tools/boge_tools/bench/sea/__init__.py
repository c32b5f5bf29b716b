"""The parts of the sea suite: its scenes, its real recordings, and their scores."""
