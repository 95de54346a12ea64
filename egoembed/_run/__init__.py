"""Running a job over many graphs, from memory or from files, and matching labels to them."""
