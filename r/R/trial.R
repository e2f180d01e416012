# Putting a trial together: which rows are analysed, and what each contributes.

check_lost <- function(lost) {
  if (is.null(lost) || identical(lost, "keep")) return(lost)
  if (!are_numbers(lost, 2)) {
    fail("lost must be \"keep\", or the two values that each arm's lost survivors are given.")
  }
  as.double(in_order(lost, "lost"))
}

in_order <- function(pair, name, parts = c("control", "treated")) {
  if (is.null(names(pair))) return(pair)
  if (!setequal(names(pair), parts)) {
    fail("The two parts of ", name, " must be named ", toString(parts), ", or have no names.")
  }
  pair[parts]
}

# Returns the rows that have every variable. The first variable is the outcome.
complete_rows <- function(variables, needs_outcome, na.rm) {
  check_flag(na.rm, "na.rm")
  if (!anyNA(variables, recursive = TRUE)) return(rep(TRUE, length(needs_outcome)))
  absent <- lapply(variables, function(x) if (is.matrix(x)) rowSums(is.na(x)) > 0 else is.na(x))
  absent[[1]] <- absent[[1]] & needs_outcome
  kept <- !Reduce(`|`, absent)
  if (na.rm || all(kept)) return(kept)
  first <- Position(any, absent)
  fail(
    quoted(names(absent)[first]), " is missing in row ", which(absent[[first]])[1], ", and in ",
    sum(absent[[first]]), " in all. ",
    if (first == 1) "If those patients died, enter the atom or mark them in died. ",
    if (first == 1) "If they are known to be alive, use lost = \"keep\". ",
    "To leave out rows with missing values, use na.rm = TRUE."
  )
}

check_lengths <- function(variables, is_covariate) {
  rows <- NROW(variables[[1]])
  # Only a covariate, such as a spline, may have several columns.
  sizes <- lengths(variables)
  sizes[is_covariate] <- vapply(variables[is_covariate], NROW, 0L)
  if (length(wrong <- which(sizes != rows))) {
    fail(quoted(names(sizes)[wrong[1]]), " must have one value for each of the ", rows, " rows.")
  }
}

check_deaths <- function(y, died, atom, lost, name) {
  if (is.null(lost) && anyNA(y[which(!died)])) {
    warn("Leaving out survivors without a value overstates mortality. Use lost = \"keep\".")
  }
  has_value <- !is.na(y) & y != atom
  mostly <- function(holds, among) 2 * sum(holds & among, na.rm = TRUE) > sum(among, na.rm = TRUE)
  if (mostly(has_value, died) && mostly(!has_value, !died)) {
    warn(
      quoted(name), " may be the wrong way round, as most whom it marks as dead have a value, ",
      "and most others have none."
    )
  }
}

# Each of the first six arguments is a list of named variables, or NULL. The outcome and who died
# are plain already. The result is what the core fits, and what a summary says of the data.
make_trial <- function(outcome, arm, died, covariates, cluster, strata, terms, settings, control,
                       lost, na.rm) {
  Map(check_covariate_text, covariates, names(covariates))
  others <- lapply(list(covariates = covariates, cluster = cluster, strata = strata), function(x) {
    if (length(x)) Map(as_variable, x, names(x))
  })
  check_lengths(c(outcome, arm, died, cluster, strata, covariates),
                length(c(outcome, arm, died, cluster, strata)) + seq_along(covariates))
  arms <- as_arm(arm[[1]], names(arm), control)
  arm[[1]] <- arms$treated
  y <- as.vector(outcome[[1]])
  is_dead <- if (length(died)) died[[1]] else !is.na(y) & y %in% settings$atom
  lost <- check_lost(lost)
  variables <- c(outcome, arm, died, unlist(unname(others), recursive = FALSE))
  kept <- complete_rows(variables, is.null(lost) & !is.na(is_dead) & !is_dead, na.rm)
  if (length(died)) check_deaths(y, is_dead, settings$atom, lost, names(died))

  take <- function(x) if (is.matrix(x)) x[kept, , drop = FALSE] else x[kept]
  others <- lapply(others, lapply, take)
  trial <- list(outcome = y[kept], treated = arms$treated[kept], dead = is_dead[kept])
  trial$blank <- is.na(trial$outcome) & !trial$dead
  if (is.numeric(lost)) trial$outcome[trial$blank] <- lost[trial$treated[trial$blank] + 1]
  c(trial, settings, list(
    # Without `died`, the core looks for outcomes that miss the atom by rounding.
    died = if (length(died) || is.numeric(lost)) trial$dead,
    lost = if (identical(lost, "keep")) trial$blank,
    covariates = if (length(covariates) && any(kept)) covariate_matrix(others$covariates, terms),
    cluster = if (length(cluster)) group_codes(others$cluster),
    strata = if (length(strata)) group_codes(others$strata),
    labels = arms$labels, rows_left_out = sum(!kept), lost_values = if (is.numeric(lost)) lost,
    adjusted_for = if (is.null(terms)) names(covariates) else attr(terms, "term.labels")
  ))
}
