"""Calendar and covariate effects, each of which multiplies the exposure.

`contract` says what an effect is, and `pipeline.EFFECTS` lists them.
"""
