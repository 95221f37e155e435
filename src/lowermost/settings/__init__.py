"""The study file: one model per section, with its defaults and limits."""
