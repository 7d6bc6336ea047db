"""What the methods share: who is in contact, one vehicle's best schedule, and the search built on it."""
