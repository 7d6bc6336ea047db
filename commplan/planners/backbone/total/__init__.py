"""The goal of most total throughput (Craparo 3.3.1 to 3.3.4)."""
