"""Night in, findings out."""
