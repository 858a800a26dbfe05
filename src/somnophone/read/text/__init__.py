"""What tables and scorings share: encodings, separators, numbers and dates."""
