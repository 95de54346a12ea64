"""The checked graph and the one input policy."""
