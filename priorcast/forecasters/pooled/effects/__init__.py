"""Calendar and covariate effects, each of which multiplies the exposure.

`contract` says what an effect is, `pipeline.EFFECTS` lists them, and `priors` holds their priors.
"""
