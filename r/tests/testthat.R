library(testthat)
library(trunccompr)

test_check("trunccompr")
