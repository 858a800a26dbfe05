"""The listening page: one HTML file that works from disk."""
