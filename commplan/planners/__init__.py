"""One folder for each planner; `commplan.registry` lists them."""
