"""The processes of a run, and what it shows of its progress and its end."""
