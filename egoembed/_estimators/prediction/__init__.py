"""The classifier and the regressor: their views of a graph, and the model that combines them."""
