"""Nodes joined by trunks: who hears whom, who reaches a base, and by which route. None of it holds a kernel."""
