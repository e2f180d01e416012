# From formulas and a data frame to the variables of a trial.

# A formula's terms, in the order in which they were written. They are calls and not text, since the
# labels of terms lose their parentheses.
terms_as_calls <- function(formula) {
  if ("." %in% all.vars(formula)) fail("Name each term of the formula, in place of the dot.")
  terms <- stats::terms(formula, keep.order = TRUE)
  for (variable in Filter(is.call, as.list(attr(terms, "variables"))[-1])) {
    if (sub(".*::", "", deparse1(variable[[1]])) %in% c("|", "||", "offset", "cluster", "strata")) {
      fail(
        "A formula cannot have the term ", quoted(deparse1(variable)), ". Clusters go in the ",
        "argument cluster, and strata in adjust and strata."
      )
    }
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  lapply(seq_along(attr(terms, "term.labels")), function(i) {
    joined_by(":", variables[attr(terms, "factors")[, i] > 0])
  })
}

joined_by <- function(operator, calls) Reduce(function(a, b) call(operator, a, b), calls)

formula_of <- function(calls, like) eval(call("~", joined_by("+", calls)), environment(like))

is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2

evaluate <- function(expression, data, formula) {
  tryCatch(eval(expression, data, environment(formula)), error = function(error) {
    fail("Cannot compute ", quoted(deparse1(expression)), ": ", conditionMessage(error))
  })
}

# The variables of a formula by their names, as model.frame would give them.
variables_in <- function(formula, data) {
  expressions <- as.list(attr(stats::terms(formula), "variables"))[-1]
  names(expressions) <- vapply(expressions, deparse1, "")
  # A calculation drops a column's labels, so any warning about them comes first.
  computed <- unlist(lapply(Filter(Negate(is_column), expressions), all.vars))
  for (name in intersect(computed, names(data))) unlabel(data[[name]], name)
  lapply(expressions, evaluate, data, formula)
}

# An option such as `cluster` is a one-sided formula, a column's name, or a value for each patient.
option_variables <- function(x, name, data) {
  if (is.null(x)) return(NULL)
  if (is.character(x) && length(x) == 1) x <- eval(call("~", as.name(x)), baseenv())
  if (is_one_sided(x) && name == "strata") return(variables_in(x, data))
  if (inherits(x, "formula")) {
    if (!is_one_sided(x) || (name == "cluster" && length(variables_in(x, data)) != 1)) {
      fail(name, " must be a one-sided formula with one variable, such as ~ ", name, ".")
    }
    return(stats::setNames(list(evaluate(x[[2]], data, x)), deparse1(x[[2]])))
  }
  stats::setNames(list(x), name)
}

is_column <- function(expression) {
  !is.call(expression) || deparse1(expression[[1]]) %in% c("$", "[[", "[")
}

# The atom could be meant before a transform or after it. So a computed outcome needs `died`, unless
# both readings agree. It is then computed from the survivors' values alone.
outcome_in <- function(formula, data, atom, died) {
  expression <- formula[[2]]
  name <- deparse1(expression)
  if (is_column(expression)) return(as_outcome(evaluate(expression, data, formula), name, atom))
  inputs <- mget(all.vars(expression), list2env(as.list(data), parent = environment(formula)),
                 inherits = TRUE, ifnotfound = list(NULL))
  inputs <- Filter(function(x) is.atomic(x) && length(x) > 1, inputs)
  if (!length(inputs)) fail("Compute the outcome ", quoted(name), " as a column of the data.")
  alive <- if (is.null(died)) rep(TRUE, max(lengths(inputs))) else died %in% FALSE
  # A shorter input, such as a table of norms, has no value for each patient.
  inputs <- inputs[lengths(inputs) == length(alive)]
  inputs <- lapply(Map(unlabel, inputs, names(inputs), atom), `[`, alive)
  values <- as.vector(as_outcome(evaluate(expression, inputs, formula), name, atom))
  if (length(values) != sum(alive) || anyNA(values[stats::complete.cases(inputs)])) {
    fail("The outcome ", quoted(name), " does not give one number for each patient with data.")
  }
  if (is.null(died) && !is.na(atom)) {
    if (length(inputs) > 1 || !identical(as.vector(inputs[[1]]) == atom, values == atom)) {
      fail(
        "The outcome ", quoted(name), " is computed, so it is unclear who has the atom. Say who ",
        "died with the argument died, or compute the outcome as a column of the data."
      )
    }
  }
  replace(rep(NA_real_, length(alive)), alive, values)
}

# Returns the arm, and the covariates of both formulas with their terms.
right_side <- function(formula, adjust, data) {
  calls <- if (length(formula) == 3) terms_as_calls(formula)
  if (!length(calls)) fail("The formula must be outcome ~ arm, perhaps followed by covariates.")
  if (!is.null(adjust) && !is_one_sided(adjust)) {
    fail("adjust must be a one-sided formula, such as ~ age + site.")
  }
  arm <- variables_in(formula_of(calls[1], formula), data)
  if (length(arm) != 1) fail("The first term after the ~ must be the arm alone.")
  further <- if (!is.null(adjust)) terms_as_calls(adjust)
  if (length(c(calls, further)) == 1) return(list(arm = arm))
  # Each formula's variables are looked up where that formula was written.
  covariates <- c(
    if (length(calls) > 1) variables_in(formula_of(calls[-1], formula), data),
    if (length(further)) variables_in(formula_of(further, adjust), data)
  )
  covariates <- covariates[!duplicated(names(covariates))]
  adjust <- formula_of(c(calls[-1], further), if (length(further)) adjust else formula)
  terms <- stats::terms(adjust)
  used <- inputs_of(attr(terms, "variables"))
  own <- inputs_of(attr(stats::terms(formula), "variables")[[3]])
  if (length(clash <- intersect(used, c(own, deparse1(formula[[2]]))))) {
    fail(
      quoted(clash), " is the arm or the outcome, so it cannot be in a covariate or an ",
      "interaction. For an effect in each subgroup, fit each one's rows."
    )
  }
  list(arm = arm, covariates = covariates, adjust = adjust, terms = terms)
}

# The columns that an expression reads, as text.
inputs_of <- function(expression) {
  if (!is_column(expression)) return(unlist(lapply(as.list(expression)[-1], inputs_of)))
  if (is.language(expression)) deparse1(expression)
}
