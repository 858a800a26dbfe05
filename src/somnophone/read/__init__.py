"""Files in, a night or a scoring out."""
