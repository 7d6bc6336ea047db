"""Points as users write them, and the arrays they become."""
