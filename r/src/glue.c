/* R's side of trunccomp.h. Each routine returns list(value, status, message).
 *
 * An R error jumps, so every routine allocates before it calls the core, and whatever the core
 * makes goes straight into an external pointer with a finalizer. */

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <R.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>
#include <stdio.h>
#include <string.h>

#include "trunccomp.h"

/* It signals an interrupt as Ctrl-C does. R declares it only in its headers for front ends. */
void Rf_onintr(void);

/* ---- Interrupts ---- */

/* R looks for Ctrl-C and for setTimeLimit's limit at once. The latter is an error, whose message
 * waits here until the core has returned. */
static char deferred_error[256];

static SEXP look_for_interrupt(void* unused) {
  (void)unused;
  R_CheckUserInterrupt();
  return R_NilValue;
}

static SEXP defer(SEXP condition, void* must_stop) {
  *(int*)must_stop = 1;
  if (Rf_inherits(condition, "error")) {
    snprintf(deferred_error, sizeof deferred_error, "%s",
             CHAR(Rf_asChar(VECTOR_ELT(condition, 0))));
  }
  return R_NilValue;
}

static void catch_interrupt(void* must_stop) {
  SEXP classes = PROTECT(Rf_allocVector(STRSXP, 2));
  SET_STRING_ELT(classes, 0, Rf_mkChar("interrupt"));
  SET_STRING_ELT(classes, 1, Rf_mkChar("error"));
  R_tryCatch(look_for_interrupt, NULL, classes, defer, must_stop, NULL, NULL);
  UNPROTECT(1);
}

static int should_stop(void* unused) {
  (void)unused;
  int must_stop = 0;
  deferred_error[0] = 0;
  return !R_ToplevelExec(catch_interrupt, &must_stop) || must_stop;
}

/* ---- Arguments and answers ---- */

static SEXP answer(SEXP value, int status) {
  PROTECT(value);
  if (status == TRUNCCOMP_INTERRUPTED) {
    if (deferred_error[0] != 0) Rf_errorcall(R_NilValue, "%s", deferred_error);
    Rf_onintr();
  }
  const char* names[] = {"value", "status", "message", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(result, 0, value);
  SET_VECTOR_ELT(result, 1, Rf_ScalarInteger(status));
  SET_VECTOR_ELT(result, 2, Rf_mkString(trunccomp_message()));
  UNPROTECT(2);
  return result;
}

static SEXP numbers_answer(const double* values, size_t count, int status) {
  SEXP result = Rf_allocVector(REALSXP, (R_xlen_t)count);
  memcpy(REAL(result), values, count * sizeof(double));
  return answer(result, status);
}

/* A stored fit may have been edited, so nothing about its lists is taken on trust. */
static void require_intact(int holds) {
  if (!holds) Rf_errorcall(R_NilValue, "The fit has been damaged. Fit the trial again.");
}

static SEXP field(SEXP list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  require_intact(TYPEOF(list) == VECSXP);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

static const double* doubles(SEXP x, double count) {
  if (Rf_isNull(x)) return NULL;
  require_intact(TYPEOF(x) == REALSXP && (double)XLENGTH(x) == count);
  return REAL_RO(x);
}

static const int32_t* integers(SEXP x, double count) {
  if (Rf_isNull(x)) return NULL;
  require_intact((TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP) && (double)XLENGTH(x) == count);
  return TYPEOF(x) == INTSXP ? INTEGER_RO(x) : LOGICAL_RO(x);
}

static int integer_in(SEXP list, const char* name) { return Rf_asInteger(field(list, name)); }
static double number_in(SEXP list, const char* name) { return Rf_asReal(field(list, name)); }

static uint64_t seed_in(SEXP settings) {
  const double seed = number_in(settings, "seed");
  require_intact(seed >= 0 && seed < 0x1p64);
  return (uint64_t)seed;
}

/* ---- One trial ---- */

static const trunccomp_fit* fit_of(SEXP handle) {
  require_intact(TYPEOF(handle) == EXTPTRSXP);
  return R_ExternalPtrAddr(handle);
}

static void finalize_fit(SEXP handle) {
  trunccomp_fit_free((trunccomp_fit*)fit_of(handle));
  R_ClearExternalPtr(handle);
}

static SEXP new_handle(R_CFinalizer_t finalize) {
  SEXP handle = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  R_RegisterCFinalizer(handle, finalize);
  UNPROTECT(1);
  return handle;
}

static SEXP fit_free(SEXP handle) {
  finalize_fit(handle);
  return R_NilValue;
}

static SEXP fit_new(SEXP given) {
  trunccomp_trial trial = {.size = sizeof trial};
  trial.patients = Rf_xlength(field(given, "outcome"));
  const double rows = (double)trial.patients;
  SEXP covariates = field(given, "covariates");
  trial.outcome = doubles(field(given, "outcome"), rows);
  trial.treated = integers(field(given, "treated"), rows);
  trial.died = integers(field(given, "died"), rows);
  trial.lost = integers(field(given, "lost"), rows);
  trial.atom = number_in(given, "atom");
  trial.columns = Rf_isNull(covariates) ? 0 : Rf_ncols(covariates);
  trial.covariates = doubles(covariates, rows * (double)trial.columns);
  trial.cluster = integers(field(given, "cluster"), rows);
  trial.strata = integers(field(given, "strata"), rows);
  const int method = integer_in(given, "method");

  SEXP handle = PROTECT(new_handle(finalize_fit));
  trunccomp_fit* fit = NULL;
  const int status = trunccomp_fit_new(&trial, method, &fit);
  R_SetExternalPtrAddr(handle, fit);
  UNPROTECT(1);
  return answer(handle, status);
}

/* The calibrated fit takes the plain one's place in the handle. */
static SEXP fit_calibrate(SEXP handle, SEXP settings) {
  trunccomp_fit* calibrated = NULL;
  const int status =
      trunccomp_fit_calibrate(fit_of(handle), integer_in(settings, "resamples"), seed_in(settings),
                              integer_in(settings, "workers"), &calibrated);
  finalize_fit(handle);
  R_SetExternalPtrAddr(handle, calibrated);
  return answer(handle, status);
}

static SEXP fit_joint_test(SEXP handle) {
  trunccomp_joint test;
  const int status = trunccomp_fit_joint_test(fit_of(handle), 0, 0, &test);
  const double values[] = {test.statistic,      test.df,
                           test.pvalue,         test.log_pvalue,
                           test.statistic_mean, test.statistic_odds,
                           test.closed_mean,    test.closed_odds,
                           test.standard_error, test.pvalue_is_bound};
  return numbers_answer(values, sizeof values / sizeof *values, status);
}

static SEXP fit_estimate(SEXP handle, SEXP contrast) {
  double out[3];
  return numbers_answer(out, 3,
                        trunccomp_fit_estimate(fit_of(handle), Rf_asInteger(contrast), out));
}

static SEXP fit_interval(SEXP handle, SEXP contrast, SEXP kind, SEXP level) {
  double out[3];
  const int status = trunccomp_fit_interval(fit_of(handle), Rf_asInteger(contrast),
                                            Rf_asInteger(kind), Rf_asReal(level), out);
  return numbers_answer(out, 3, status);
}

/* The two-sided test of no effect. */
static SEXP fit_test(SEXP handle, SEXP contrast, SEXP kind) {
  double out[3];
  const int status =
      trunccomp_fit_test(fit_of(handle), Rf_asInteger(contrast), Rf_asInteger(kind), 0, 0, out);
  return numbers_answer(out, 3, status);
}

static SEXP fit_region(SEXP handle, SEXP level, SEXP count) {
  const int points = Rf_asInteger(count);
  SEXP region = PROTECT(Rf_allocMatrix(REALSXP, points, 2));
  const int status = trunccomp_fit_region(fit_of(handle), Rf_asReal(level), points, REAL(region),
                                          REAL(region) + points);
  UNPROTECT(1);
  return answer(region, status);
}

/* R stores a matrix by columns, so this one has a column for each mean. */
static SEXP fit_surface(SEXP handle, SEXP means, SEXP odds) {
  const int rows = Rf_length(means), columns = Rf_length(odds);
  SEXP surface = PROTECT(Rf_allocMatrix(REALSXP, columns, rows));
  const int status = trunccomp_fit_surface(fit_of(handle), rows, doubles(means, rows), columns,
                                           doubles(odds, columns), REAL(surface));
  UNPROTECT(1);
  return answer(surface, status);
}

/* ---- Many trials ---- */

static void finalize_results(SEXP handle) {
  trunccomp_results_free(R_ExternalPtrAddr(handle));
  R_ClearExternalPtr(handle);
}

static SEXPTYPE type_of_column(const char* name) {
  if (strcmp(name, "pvalue_is_bound") == 0) return LGLSXP;
  const int is_count = strcmp(name, "df") == 0 || strstr(name, "observed_") == name;
  return is_count || strcmp(name, "status") == 0 ? INTSXP : REALSXP;
}

static SEXP column_of(const double* values, R_xlen_t count, SEXPTYPE type) {
  SEXP column = Rf_allocVector(type, count);
  if (type == REALSXP) {
    memcpy(REAL(column), values, (size_t)count * sizeof(double));
  } else {
    int* const whole = type == INTSXP ? INTEGER(column) : LOGICAL(column);
    for (R_xlen_t i = 0; i < count; ++i) whole[i] = ISNAN(values[i]) ? NA_INTEGER : (int)values[i];
  }
  return column;
}

static SEXP columns_of(const trunccomp_results* results, R_xlen_t trials) {
  int count = 0;
  while (trunccomp_results_name(results, count) != NULL) ++count;
  SEXP columns = PROTECT(Rf_allocVector(VECSXP, count));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; ++i) {
    const char* const name = trunccomp_results_name(results, i);
    SET_STRING_ELT(names, i, Rf_mkChar(name));
    SET_VECTOR_ELT(columns, i,
                   column_of(trunccomp_results_column(results, i), trials, type_of_column(name)));
  }
  Rf_setAttrib(columns, R_NamesSymbol, names);
  UNPROTECT(2);
  return columns;
}

/* An arm is a list of arrays, whose last dimension is the trials, or 1 if they share it. */
static void describe_arm(trunccomp_batch* batch, int index, SEXP arm) {
  SEXP outcome = field(arm, "outcome"), covariates = field(arm, "covariates");
  SEXP cluster = field(arm, "cluster"), strata = field(arm, "strata");
  const double rows = Rf_nrows(outcome), trials = (double)batch->trials;
  if (index == 0) {
    batch->columns = Rf_isNull(covariates) ? 0 : Rf_ncols(covariates);
    batch->shares_covariates = (double)Rf_xlength(covariates) == rows * (double)batch->columns;
    batch->shares_cluster = (double)Rf_xlength(cluster) == rows;
    batch->shares_strata = (double)Rf_xlength(strata) == rows;
  }
  batch->patients[index] = Rf_nrows(outcome);
  batch->outcome[index] = doubles(outcome, rows * trials);
  batch->covariates[index] =
      doubles(covariates, rows * (double)batch->columns * (batch->shares_covariates ? 1 : trials));
  batch->cluster[index] = integers(cluster, rows * (batch->shares_cluster ? 1 : trials));
  batch->strata[index] = integers(strata, rows * (batch->shares_strata ? 1 : trials));
}

static SEXP test_many(SEXP control, SEXP treated, SEXP settings) {
  trunccomp_batch batch = {.size = sizeof batch};
  batch.trials = Rf_ncols(field(control, "outcome"));
  describe_arm(&batch, 0, control);
  describe_arm(&batch, 1, treated);
  batch.atom = number_in(settings, "atom");
  batch.method = integer_in(settings, "method");
  batch.keeps_lost = integer_in(settings, "keeps_lost");
  batch.omits_missing = integer_in(settings, "omits_missing");
  batch.null_mean_diff = number_in(settings, "null_mean_diff");
  batch.null_log_odds_ratio = number_in(settings, "null_log_odds_ratio");
  batch.n_resamples = integer_in(settings, "resamples");
  batch.seed = seed_in(settings);
  batch.confidence_level = number_in(settings, "level");
  batch.contrasts = (unsigned)integer_in(settings, "contrasts");
  batch.workers = integer_in(settings, "workers");

  SEXP handle = PROTECT(new_handle(finalize_results));
  trunccomp_results* results = NULL;
  const int status = trunccomp_test_many(&batch, &results);
  R_SetExternalPtrAddr(handle, results);
  SEXP columns = results != NULL ? columns_of(results, (R_xlen_t)batch.trials) : R_NilValue;
  finalize_results(handle);
  UNPROTECT(1);
  return answer(columns, status);
}

/* ---- Registration ---- */

#define ROUTINE(name, arguments) {#name, (DL_FUNC)(void (*)(void))name, arguments}

attribute_visible void R_init_trunccompr(DllInfo* library) {
  static const R_CallMethodDef routines[] = {
      ROUTINE(fit_new, 1),        ROUTINE(fit_free, 1),     ROUTINE(fit_calibrate, 2),
      ROUTINE(fit_joint_test, 1), ROUTINE(fit_estimate, 2), ROUTINE(fit_interval, 4),
      ROUTINE(fit_test, 3),       ROUTINE(fit_region, 3),   ROUTINE(fit_surface, 3),
      ROUTINE(test_many, 3),      {NULL, NULL, 0}};
  R_registerRoutines(library, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(library, FALSE);
  R_forceSymbols(library, TRUE);
  trunccomp_set_interrupt(should_stop, NULL);
}
