# Writes the files in this folder, so that the tests need no R: Rscript make.R
library(haven)

trial <- data.frame(arm = c("Usual", "Steroid", "Usual", "Steroid"), days = c(0, 0.1, 1 / 3, 28))
saveRDS(trial, "trial.rds")
saveRDS(trial, "trial-ascii.rds", ascii = TRUE)
saveRDS(trial, "trial-version2.rds", version = 2, compress = "bzip2")
double <- function(x) 2 * x
save(trial, double, file = "trial.RData", compress = "xz")
write.table(trial, "trial.txt")
write_sas(trial, "trial.sas7bdat")

first <- trial[1:2, ]
save(first, trial, file = "two.RData")
saveRDS(list(first = first, trial = trial), "two.rds")
saveRDS(matrix(1:4, 2), "matrix.rds")
saveRDS(setNames(trial, c("days", "days")), "duplicated.rds")

types <- data.frame(
  site = factor(c("b", NA, "a", "b"), levels = c("b", "a", "unused")),
  town = c(iconv("Århus ", "UTF-8", "latin1"), NA, "None", ""),
  alive = c(TRUE, NA, FALSE, TRUE),
  count = c(1L, NA, 3L, 4L),
  cost = bit64::as.integer64(c(5, NA, 7, 8)),
  date = as.Date(c("2020-01-02", NA, "2021-01-01", "1960-01-01")),
  stay = as.difftime(c(1, 2, NA, 4), units = "days"),
  score = factor(c("10", "2", "10", "0")),
  arm = labelled_spss(c(2, 1, 99, 2), c(Usual = 1, Steroid = 2, Unknown = 99), na_values = 99),
  days = labelled(c(0, 5, 0, 7), c(dead = 0))
)
saveRDS(types, "types.rds")
trial$visits <- list(1, 1:2, 1:3, 1:4)
saveRDS(trial, "nested.rds")

tags <- haven::tagged_na("a", "b")
days <- haven::labelled(c(1, NA, tags), c(Dead = tags[1], "Not done" = tags[2]))
saveRDS(data.frame(arm = c(0, 1, 0, 1), days = days), "tagged.rds")

# R stores these columns as recipes, which are expanded when the file is read.
recipes <- data.frame(
  down = 5:1,
  whole = as.character(c(100000L, 2L, NA, -3L, 1000000L)),
  real = as.character(c(.1 + .2, .3, 1e5, 123456.5, NA)),
  y = c(1, -7, -8, -9, 2),
  seen = as.POSIXct("2020-01-01 00:30", tz = "Europe/Copenhagen") + 0:4
)
attr(recipes$y, "na_values") <- -7:-9
saveRDS(recipes, "recipes.rds")
sites <- data.frame(site = as.character(1234567890123400 + 0:39), round = as.character(1e15 + 0:39))
saveRDS(sites, "sites.rds")
bytes <- as.raw(1:3)
save(trial, bytes, file = "raw.RData")
