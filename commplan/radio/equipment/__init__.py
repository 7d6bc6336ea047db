"""The radios: link budgets, and presets for common ones."""
