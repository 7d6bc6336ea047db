"""Who is served by which node: flows, their gains, and the searches that run on them."""
