"""The distances of other authors, with which the paper compares its own."""
