"""The nearest graphs, and the index that stores many."""
