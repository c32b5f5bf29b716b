"""Phase I: the feasible curves through three references, and Bayesian optimisation along them."""
