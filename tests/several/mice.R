# Writes mice_long.csv and mice_pooled.csv, which the tests compare with. Run it in this folder.
set.seed(14)
n <- 40
arm <- rep(0:1, each = n / 2)
age <- round(rnorm(n, 65, 10))
days <- round(20 + 3 * arm - 0.2 * (age - 65) + rnorm(n, 0, 4)) * (runif(n) < 0.7)
# In `days` only survivors are missing. In `score`, some of the dead are too.
score <- replace(days, sample(n, 8), NA)
days[sample(which(days > 0), 6)] <- NA
data <- data.frame(arm, age, days, score, alive = is.na(days) | days > 0)
uses <- mice::make.predictorMatrix(data) * 0
uses[c("days", "score"), c("arm", "age")] <- 1
uses["days", "alive"] <- 1
imputed <- mice::mice(data, m = 6, predictorMatrix = uses, printFlag = FALSE)
long <- mice::complete(imputed, "long", include = TRUE)
long$days[long$alive & long$days %in% 0] <- 1
write.csv(long, "mice_long.csv", row.names = FALSE)

# The difference in means and the log odds ratio, then their variances.
one <- function(y, arm) {
  k <- tapply(y > 0, arm, sum)
  spread <- tapply(y[y > 0], arm[y > 0], var) * (k - 1) / k
  odds <- glm(y > 0 ~ arm, binomial, control = list(epsilon = 1e-14))
  cells <- c(k, n / 2 - k)
  c(diff(tapply(y[y > 0], arm[y > 0], mean)), coef(odds)[2], sum(spread / k), sum(1 / cells))
}
rows <- NULL
for (outcome in c("days", "score")) for (m in c(2, 3, 6)) {
  fits <- sapply(1:m, function(i) with(long[long$.imp == i, ], one(get(outcome), arm)))
  q <- fits[1:2, ]
  rownames(q) <- parts <- c("mean_diff", "log_odds_ratio")
  u <- array(apply(fits[3:4, ], 2, diag), c(2, 2, m), list(parts, parts, NULL))
  d1 <- mitml::testConstraints(qhat = q, uhat = u, constraints = parts, method = "D1")$test
  for (j in 1:2) {
    p <- mice::pool.scalar(q[j, ], fits[j + 2, ])
    rows <- rbind(rows, data.frame(
      outcome, m, contrast = parts[j], estimate = p$qbar, variance = p$t, between = p$b, df = p$df,
      fmi = p$fmi, d1 = d1[1], d1_df = d1[3], d1_pvalue = d1[4]
    ))
  }
}
write.csv(rows, "mice_pooled.csv", row.names = FALSE)
