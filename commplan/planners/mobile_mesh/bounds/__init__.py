"""What proves how good a plan is."""
