"""Local search: ruin and recreate over whole tracks, under annealing."""
