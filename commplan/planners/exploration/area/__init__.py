"""From an area with obstacles to sensing locations that cover it and are connected (Craparo 4.6)."""
