"""Every distance, the table that names them, and distance matrices."""
