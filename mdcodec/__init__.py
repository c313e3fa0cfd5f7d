"""A multiple-description image codec."""
