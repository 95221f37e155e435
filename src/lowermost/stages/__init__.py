"""What each rule does: read files, call the numerics, write files."""
