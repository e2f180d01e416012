# Errors, the one warning of each call, and the checks of plain arguments.

fail <- function(...) stop(errorCondition(paste0(...), class = "trunccompr_error"))

warn <- function(...) warning(warningCondition(paste0(...), class = "trunccompr_warning"))

quoted <- function(x) toString(encodeString(as.character(x), quote = "'"), width = 100)

# Evaluates `code`, and then gives all of its warnings as one, in which no sentence repeats.
with_one_warning <- function(code) {
  said <- NULL
  value <- withCallingHandlers(code, trunccompr_warning = function(condition) {
    said <<- c(said, conditionMessage(condition))
    invokeRestart("muffleWarning")
  })
  if (length(said)) {
    warn(paste(unique(unlist(strsplit(said, "(?<=\\.) (?=[A-Z])", perl = TRUE))), collapse = " "))
  }
  value
}

# A misspelt option must not vanish into a method's dots.
refuse_dots <- function(...) {
  if (...length()) fail("Unknown arguments: ", sub("^list", "", deparse1(substitute(list(...)))))
}

are_numbers <- function(x, count = 1) {
  is.numeric(x) && !inherits(x, "integer64") && length(x) %in% count && all(is.finite(x))
}

check_count <- function(x, name, least, most) {
  if (!are_numbers(x) || x != round(x) || x < least || x > most) {
    fail(name, " must be one whole number from ", least, " to ", format(most), ".")
  }
  x
}

check_level <- function(x) {
  if (!are_numbers(x) || x <= 0 || x >= 1) fail("conf.level must be one number between 0 and 1.")
  x
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) fail(name, " must be TRUE or FALSE.")
  x
}

# Returns the choices that `x` names, in any case and perhaps abbreviated.
check_choice <- function(x, name, choices, several = FALSE) {
  found <- if (is.character(x)) pmatch(tolower(x), choices, duplicates.ok = TRUE)
  if (!length(found) || anyNA(found) || (!several && length(found) > 1)) {
    fail(name, " must be ", if (several) "among " else "one of ", toString(choices), ".")
  }
  choices[found]
}
