"""Many graphs at once: streams of them, and the labels and tables beside them."""
