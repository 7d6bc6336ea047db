"""What every planner on real ground shares: its fields, its checks, and the doubts about its plan's links."""
