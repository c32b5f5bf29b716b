"""The unknowns, as named blocks of parameters, and their priors."""
