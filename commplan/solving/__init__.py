"""What solvers share: the run control, the incumbent, searchers, kernels, random numbers, HiGHS and annealing."""
