"""Per-node egonet quantities."""
