# The one door for a user's columns. Each comes out as plain numbers, flags or labels, with NA for
# whatever is missing.

control_label <- paste0(
  "^(controls?|ctrl|placebo|sham|vehicle|comparator|untreated|no treatment|usual care|",
  "treatment as usual|standard( of)? care)( arm| group)?$"
)
dead_words <- c("dead", "died", "death", "deceased")
alive_words <- c("alive", "living", "survived", "survivor")
missing_label <- "missing|unknown|refused|declined|^lost|withdr|^n/?a$|not (app|av|ass|done|know)"

# SPSS declares codes such as 99 to be missing, and haven can keep them.
is_declared <- function(values, x) {
  range <- attr(x, "na_range")
  in_range <- if (length(range)) (values >= range[1] & values <= range[2]) %in% TRUE else FALSE
  values %in% attr(x, "na_values") | in_range
}

blank_declared <- function(x) {
  if (!inherits(x, "haven_labelled_spss")) return(x)
  values <- as.vector(unclass(x))
  `attributes<-`(replace(values, is_declared(values, x), NA), attributes(x))
}

# A labelled column becomes a factor if each of its values has a label, unless numbers are wanted.
# `atom` is given for an outcome.
unlabel <- function(x, name, atom = NULL) {
  if (inherits(x, "integer64")) fail(quoted(name), " has 64-bit integers. Use as.numeric() on it.")
  if (!inherits(x, "haven_labelled")) return(x)
  values <- as.vector(unclass(blank_declared(x)))
  labels <- attr(x, "labels")
  means_death <- tolower(names(labels)) %in% dead_words
  if (length(atom) && anyNA(values) && any(is_declared(c(atom, labels[means_death]), x))) {
    fail(
      quoted(name), " declares the code for death to be missing, so the dead cannot be told from ",
      "the lost. Undo that with haven::zap_labels(x, user_na = TRUE), and give the code as atom."
    )
  }
  labels <- sort(labels[labels %in% values[!is.na(values)]])
  doubtful <- c(missing_label, if (length(atom)) dead_words)
  doubtful <- grepl(paste(doubtful, collapse = "|"), tolower(names(labels))) & !labels %in% atom
  if (any(doubtful)) {
    warn(
      "In ", quoted(name), ", what is labelled ", quoted(names(labels)[doubtful]), " counts as ",
      "a value. If it is none, make it NA, or the atom if it means death."
    )
  }
  if (length(atom) || !all(values %in% c(labels, NA))) return(values)
  factor(values, labels, make.unique(as.character(names(labels))))
}

as_outcome <- function(x, name, atom) {
  if (is.object(x)) x <- unlabel(x, name, atom)
  if (!is.numeric(x) && !is.logical(x) && !inherits(x, "difftime")) {
    fail(
      "The outcome ", quoted(name), " must hold numbers, but its class is ", quoted(class(x)),
      ". If its labels are numbers, use as.numeric(as.character()) on it."
    )
  }
  if (is.double(x) && !is.object(x)) x else structure(as.double(x), dim = dim(x))
}

# Text becomes a factor.
as_variable <- function(x, name) {
  if (is.object(x)) x <- unlabel(x, name)
  if (is.null(x) || !is.atomic(x) || is.complex(x) || is.raw(x)) {
    fail(quoted(name), " must be a vector of numbers, truth values or labels.")
  }
  if (is.character(x) || is.factor(x)) as_labels(x, name) else x
}

# The labels' order does not depend on the locale. Blank text is missing, and so is the level that
# factor() makes of NaN.
as_labels <- function(x, name) {
  labels <- if (is.factor(x)) levels(x) else sort(unique(as.vector(x)), method = "radix")
  labels <- labels[!is.na(labels) & nzchar(trimws(labels)) & labels != "NaN"]
  if ("NA" %in% labels) {
    warn("In ", quoted(name), ", the text 'NA' counts as a label. If it means missing, make it NA.")
  }
  if (is.character(x) && (twin <- anyDuplicated(tolower(trimws(labels))))) {
    warn(
      "In ", quoted(name), ", ", quoted(labels[twin]), " differs from another label only by case ",
      "or spaces, but counts as its own. Correct it, or make the column a factor."
    )
  }
  factor(x, labels)
}

# One stray cell, such as SAS's dot, makes a column of numbers text, which would become a factor.
# A matrix cannot well be a factor, so there text that is all `numerals` may stand for one.
check_covariate_text <- function(x, name, numerals = FALSE) {
  if (!is.character(x)) return()
  text <- x[!is.na(x) & nzchar(trimws(x))]
  is_numeral <- !is.na(suppressWarnings(as.numeric(text)))
  if (2 * sum(is_numeral) > length(text) && !(numerals && all(is_numeral))) {
    fail(
      quoted(name), " looks numeric, but is text such as ", quoted(text[which.min(is_numeral)]),
      ". Make each value a number or NA, or use factor() if the values are categories."
    )
  }
}

# Returns TRUE where the patient died. A column of that name says so, and otherwise the reverse.
as_died <- function(x, name, says_died) {
  x <- as_variable(x, name)
  if (is.factor(x)) {
    yes <- c("1", "true", "t", "yes", "y", if (says_died) dead_words else alive_words)
    no <- c("0", "false", "f", "no", "n", if (says_died) alive_words else dead_words)
    words <- tolower(trimws(levels(x)))
    flags <- ifelse(words %in% yes, 1, ifelse(words %in% no, 0, -1))[x]
  } else {
    flags <- as.double(x)
  }
  if (length(wrong <- which(flags != 0 & flags != 1))) {
    fail(
      quoted(name), " has ", quoted(x[wrong[1]]), " in row ", wrong[1], ". It must be 1, TRUE or ",
      "yes where the patient ", if (says_died) "died" else "was observed", ", and 0, FALSE or no ",
      "elsewhere."
    )
  }
  flags == says_died
}

# The position of the control arm among two labels.
guess_control <- function(labels, name, is_ordered) {
  words <- tolower(trimws(gsub("[_-]", " ", labels)))
  if (sum(named <- grepl(control_label, words)) == 1) return(which(named))
  numbers <- suppressWarnings(as.numeric(labels))
  if (setequal(words, c("false", "true"))) numbers <- words == "true"
  lowest <- if (!anyNA(numbers)) which.min(numbers)
  remedy <- "Name it, as in control = "
  if (!is_ordered) {
    if (length(lowest)) return(lowest)
    fail("Cannot tell which of ", quoted(labels), " is the control. ", remedy, quoted(labels[1]))
  }
  if (!identical(lowest, 1L) && !is.unsorted(words) && !identical(words, c("no", "yes"))) {
    warn(
      quoted(labels[1]), " was taken as the control arm, which is a guess: the levels of ",
      quoted(name), " are in alphabetical order. ", remedy, quoted(labels[1]), "."
    )
  }
  1L
}

# Returns who was treated, and the labels of the control arm and the treated arm.
as_arm <- function(x, name, control) {
  arm <- as_variable(x, name)
  values <- unique(arm[!is.na(arm)])
  if (length(values) != 2) {
    fail(
      "The arm ", quoted(name), " must have two labels, but has ", length(values), ": ",
      quoted(values), ". Keep two arms' rows, and check that the arm comes first after the ~."
    )
  }
  if (xtfrm(values)[1] > xtfrm(values)[2]) values <- values[2:1]
  labels <- as.character(values)
  first <- 1L
  if (!is.null(control)) {
    # A labelled column's arm can be named by its code too.
    first <- match(control, labels, match(arm[match(control, as.vector(x))[1]], values))
    if (length(first) != 1 || is.na(first)) fail("control must be one of ", quoted(labels), ".")
  } else if (is.factor(arm)) {
    first <- guess_control(labels, name, !is.character(x))
  }
  list(treated = as.vector(arm != values[first]), labels = labels[c(first, 3 - first)])
}

# Codes from 0 for the groups that some variables form together.
group_codes <- function(variables) {
  codes <- 0
  for (x in variables) {
    x <- if (is.factor(x)) as.integer(x) else as.vector(x)
    codes <- codes * length(x) + match(x, sort(unique(x)))
    codes <- match(codes, sort(unique(codes))) - 1
  }
  as.integer(codes)
}

# The covariates' columns without an intercept. `terms` is NULL if each variable is a main effect.
covariate_matrix <- function(variables, terms = NULL) {
  frame <- lapply(variables, function(x) {
    if (!is.factor(x)) return(x)
    # model.matrix refuses a factor of one level. As a constant, it is dropped by the core.
    if (nlevels(x <- droplevels(x)) > 1) x else ifelse(is.na(x), NA_real_, 1)
  })
  if (is.null(terms)) {
    names(frame) <- paste0("x", seq_along(frame))
    terms <- stats::terms(stats::reformulate(names(frame)))
  }
  rows <- .set_row_names(NROW(frame[[1]]))
  frame <- structure(frame, class = "data.frame", row.names = rows, terms = terms)
  unname(stats::model.matrix(terms, frame)[, -1, drop = FALSE])
}
