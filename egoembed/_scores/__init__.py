"""How well a distance tells classes apart."""
