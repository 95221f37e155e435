"""The model of one record: its pulse, echoes, delays and errors."""
