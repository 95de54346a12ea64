"""Readers for files, folders and collections."""
