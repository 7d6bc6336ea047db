"""Paths and their times: over the ground, round keep-out zones, and along roads. For planners and exports alike."""
