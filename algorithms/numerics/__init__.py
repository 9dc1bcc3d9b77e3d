"""Statistics and linear algebra that the methods share."""
