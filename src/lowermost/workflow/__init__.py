"""What the Snakefile and the command line need to check and plan a study."""
