"""Numerical functions behind the collaborative-representation estimator."""
