"""Reports on single links, for `/v1/links`: given pairs, or those of any planner's plan."""
