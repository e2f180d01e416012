# Builds a source tarball of trunccompr in the working folder:
#
#   Rscript r/tools/tarball.R
#
# The tarball installs away from the clone, as it carries a copy of the C++ core. It also carries
# the reference cases that the tests read.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- normalizePath(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "..", ".."))
package <- file.path(tempfile(), "r")

copy <- function(from, to) {
  dir.create(to, recursive = TRUE, showWarnings = FALSE)
  stopifnot(all(file.copy(file.path(root, from), to, recursive = TRUE)))
}
folders <- list.dirs(file.path(root, "cpp"), full.names = FALSE, recursive = FALSE)
copy("r", dirname(package))
copy(file.path("cpp", setdiff(folders, c("bindings", "planning"))), file.path(package, "src/core"))
copy(c("tests/reference/unadjusted.json", "tests/reference/adjusted.json"),
     file.path(package, "tests/testthat/reference"))

quit(status = system2(file.path(R.home("bin"), "R"), c("CMD", "build", shQuote(package))))
