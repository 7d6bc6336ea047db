"""The table that every format is brought into: its cells, its header and the names of its columns."""
