"""What the rules need to know of a study and of the code: events, batches, files and hashes."""
