"""What a fit does by resampling: the permutation test, calibration and the posterior."""
