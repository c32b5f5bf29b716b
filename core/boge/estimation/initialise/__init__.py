"""From wavefronts to starts for the solver: unwrapping, link sides and association."""
