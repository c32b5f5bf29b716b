"""From samples to the sounds in them. No estimate of the shape is needed."""
