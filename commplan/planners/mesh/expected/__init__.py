"""The goal `most-expected`: links as chances, a search over random draws of them, and a bound."""
