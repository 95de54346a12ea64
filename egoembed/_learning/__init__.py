"""Supervised learning on graphs: views, their validation, and the model that combines them."""
