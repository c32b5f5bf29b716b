"""The sound from a bearing or a track, as a WAV file."""
