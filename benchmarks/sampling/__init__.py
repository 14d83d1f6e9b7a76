"""The samplers of MCMC and of simulation."""
