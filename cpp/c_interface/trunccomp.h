/* Jensen and Lange's two-part test, for C99 and later.
 *
 * There are three ways in. The first functions take the outcomes of two arms, and need no more.
 * A trunccomp_fit is the whole analysis of one trial, with covariates, lost survivors, clusters and
 * calibration. trunccomp_test_many tests many trials on several threads.
 *
 * The atom is the outcome's code for a patient who was not observed, as a rule because they died.
 * Every contrast is treated minus control. A function returns a status, which is 0 or a sum of the
 * flags below. Numbers that the data cannot give are NaN. The functions throw nothing, and any
 * number of threads may call them.
 *
 * A program links to the installed library, which CMake finds as trunccomp::trunccomp.
 *
 * A Python extension in C or Cython needs no library. It defines TRUNCCOMP_FROM_PYTHON before it
 * includes this header, and calls trunccomp_import() once in each file that uses the functions.
 * That returns 0, or -1 with a Python exception set.
 */

#ifndef TRUNCCOMP_H
#define TRUNCCOMP_H

#ifdef TRUNCCOMP_FROM_PYTHON
#include <Python.h>
#endif
#include <stddef.h>
#include <stdint.h>

/* These are the bits of Python's trunccomp.Status. */
#define TRUNCCOMP_FEW_OBSERVED 1   /* The means cannot be compared. */
#define TRUNCCOMP_NO_ATOMS 2       /* The odds cannot be compared. */
#define TRUNCCOMP_NO_OVERLAP 4     /* The observed values do not overlap, so plain W is infinite. */
#define TRUNCCOMP_ZERO_CELL 8      /* An arm has no atoms, or only atoms. */
#define TRUNCCOMP_MISSING 16       /* An outcome is NaN, or an arm is empty. */
#define TRUNCCOMP_NOT_CONVERGED 32 /* A solver failed. */
#define TRUNCCOMP_INESTIMABLE \
  64 /* The covariates determine the arm, or the clusters are too few. */
#define TRUNCCOMP_FEW_CLUSTERS 128 /* Too few clusters inform some contrast. */

/* These are errors. The call then has no results, and has made nothing that must be freed. */
#define TRUNCCOMP_BAD_ARGUMENT 256 /* A null pointer, or a number that is out of range. */
#define TRUNCCOMP_NO_MEMORY 512
#define TRUNCCOMP_INTERRUPTED 1024
#define TRUNCCOMP_IS_ERROR(status) ((status) >= TRUNCCOMP_BAD_ARGUMENT)

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Two arms ---- */

/* The test of no effect. It writes the statistic, the p-value, mean_diff and log_odds_ratio. */
typedef int trunccomp_test(const double* control, int64_t n_control, const double* treated,
                           int64_t n_treated, double atom, double out[4]);

/* The same four numbers for the calibrated test. Python's rng=r stands for the seed
 * numpy.random.default_rng(r).integers(2**64, dtype=numpy.uint64). */
typedef int trunccomp_calibrated(const double* control, int64_t n_control, const double* treated,
                                 int64_t n_treated, double atom, int64_t n_resamples, uint64_t seed,
                                 double out[4]);

/* It writes the low and the high end for mean_diff, and then for log_odds_ratio. */
typedef int trunccomp_intervals(const double* control, int64_t n_control, const double* treated,
                                int64_t n_treated, double atom, double confidence_level,
                                double out[4]);

/* The boundary of the joint confidence region, at 4 or more points. The last repeats the first. */
typedef int trunccomp_region(const double* control, int64_t n_control, const double* treated,
                             int64_t n_treated, double atom, double confidence_level,
                             int64_t points, double* mean_diff, double* log_odds_ratio);

/* ---- Messages and interrupts ---- */

/* What the calling thread's last function has to say, in sentences: the cause of an error, the
 * meaning of a flag, or why a number is NaN. It is "" if there is nothing to say, and is valid
 * until that thread calls another function. */
typedef const char* trunccomp_message_function(void);

/* From now on, the calling thread's long computations call `should_stop(data)` about ten times a
 * second, on that thread alone. If it returns other than 0, they end with TRUNCCOMP_INTERRUPTED. It
 * must return, and not jump. A null pointer removes it. */
typedef void trunccomp_set_interrupt_function(int (*should_stop)(void* data), void* data);

/* ---- The whole analysis of one trial ---- */

/* splrt compares the means by empirical likelihood, and lrt by a normal model. */
enum { TRUNCCOMP_SPLRT, TRUNCCOMP_LRT };

/* The contrasts. A ratio is given, and taken, as its logarithm. */
enum {
  TRUNCCOMP_MEAN_DIFF,      /* among the observed */
  TRUNCCOMP_LOG_ODDS_RATIO, /* of being observed */
  TRUNCCOMP_COMBINED_DIFF,  /* among all patients, with the atoms included */
  TRUNCCOMP_ATOM_RISK_DIFF,
  TRUNCCOMP_LOG_ATOM_RISK_RATIO,
  TRUNCCOMP_LOG_MEAN_RATIO,
  TRUNCCOMP_LOG_COMBINED_RATIO
};

/* The kinds of interval and test. The default is the one that suits the contrast and the trial. */
enum {
  TRUNCCOMP_DEFAULT_KIND = -1,
  TRUNCCOMP_PROFILE,
  TRUNCCOMP_WALD,
  TRUNCCOMP_PROJECTED,
  TRUNCCOMP_SCORE
};

/* One trial. Each array has an entry for each patient, and those after `treated` may be null. Start
 * from {sizeof(trunccomp_trial)}, which makes the other fields 0. Later versions add fields at the
 * end, and read only as many as `size` holds. */
typedef struct {
  size_t size;
  int64_t patients;
  const double* outcome;    /* It is ignored for a patient whom `died` or `lost` marks. */
  const int32_t* treated;   /* 1 or 0, as are the next two. */
  const int32_t* died;      /* Without it, those died whose outcome is the atom. */
  const int32_t* lost;      /* A lost survivor is known to be alive, but has no value. */
  double atom;              /* NaN if the outcome has none, so that only means are compared. */
  int64_t columns;          /* Neither the intercept nor the arm is one of the covariates. */
  const double* covariates; /* One column after another. A factor is its indicator columns. */
  const int32_t* cluster;   /* Codes from 0. All inference then comes from a jackknife. */
  const int32_t* strata;    /* Codes from 0. Calibration permutes within them. */
} trunccomp_trial;

/* A fit has its own copy of the trial. It never changes, so threads may share it. */
typedef struct trunccomp_fit trunccomp_fit;

/* Fits a trial, and returns its flags. The message also says what became of the covariates. A
 * missing value is an error, and so is a design in which the arms cannot be compared. */
typedef int trunccomp_fit_new_function(const trunccomp_trial* trial, int method,
                                       trunccomp_fit** fit);

/* Makes a second fit, whose inference is calibrated for small or skewed trials, with up to 1e8
 * resamples. They run when it is asked a question, on up to `workers` threads. The two fits are
 * freed separately, in any order. With clusters, the second is like the first. */
typedef int trunccomp_fit_calibrate_function(const trunccomp_fit* fit, int64_t n_resamples,
                                             uint64_t seed, int workers,
                                             trunccomp_fit** calibrated);

/* A null pointer is allowed. It leaves the message as it is. */
typedef void trunccomp_fit_free_function(trunccomp_fit* fit);

typedef struct {
  double statistic, pvalue, log_pvalue, df;
  double statistic_mean, statistic_odds;
  double closed_mean, closed_odds; /* Each part's p-value, adjusted by closed testing. */
  double standard_error;           /* The Monte Carlo error of a calibrated p-value, or else 0. */
  double pvalue_is_bound;          /* 1 if no assignment was as extreme as the data, or else 0. */
} trunccomp_joint;

/* The joint test of these values of the two contrasts. With 0 and 0 it tests for no effect. */
typedef int trunccomp_fit_joint_test_function(const trunccomp_fit* fit, double mean_diff,
                                              double log_odds_ratio, trunccomp_joint* out);

/* It writes the estimate, its standard error, and the degrees of freedom of its Wald interval. */
typedef int trunccomp_fit_estimate_function(const trunccomp_fit* fit, int contrast, double out[3]);

/* It writes the low end, the high end, and the kind that the interval has. */
typedef int trunccomp_fit_interval_function(const trunccomp_fit* fit, int contrast, int kind,
                                            double confidence_level, double out[3]);

/* The test that inverts that interval. It is two-sided if `side` is 0, and otherwise claims that
 * the contrast is below (-1) or above (1) the null value. It writes a signed statistic, the
 * p-value, and the kind. */
typedef int trunccomp_fit_test_function(const trunccomp_fit* fit, int contrast, int kind,
                                        double null_value, int side, double out[3]);

/* It writes W at each of `count` values of one contrast. */
typedef int trunccomp_fit_profile_function(const trunccomp_fit* fit, int contrast, int64_t count,
                                           const double* values, double* statistics);

/* As trunccomp_region does. */
typedef int trunccomp_fit_region_function(const trunccomp_fit* fit, double confidence_level,
                                          int64_t points, double* mean_diff,
                                          double* log_odds_ratio);

/* It writes W for mean_diff[i] and log_odds_ratio[j] to statistics[i * columns + j]. */
typedef int trunccomp_fit_surface_function(const trunccomp_fit* fit, int64_t rows,
                                           const double* mean_diff, int64_t columns,
                                           const double* log_odds_ratio, double* statistics);

/* ---- Many trials ---- */

/* Trials of one size. Each pair is the control arm's and then the treated arm's, and each array
 * holds one trial after another. Start from {sizeof(trunccomp_batch)}, as for a trial. */
typedef struct {
  size_t size;
  int64_t trials;
  int64_t patients[2];
  const double* outcome[2];
  double atom;
  int method;
  int keeps_lost;    /* If not 0, a NaN outcome is a lost survivor. */
  int omits_missing; /* If not 0, a patient with a missing value is left out, and otherwise that
                        trial is TRUNCCOMP_MISSING. */
  int64_t columns;
  const double* covariates[2]; /* In each trial, one column after another. NaN is missing. */
  const int32_t* cluster[2]; /* A negative code is missing. One code in both arms is one cluster. */
  const int32_t* strata[2];
  int shares_covariates, shares_cluster, shares_strata; /* If not 0, one trial's serve for all. */
  double null_mean_diff, null_log_odds_ratio;
  int64_t n_resamples; /* If not 0, each trial is calibrated, with the same seed. */
  uint64_t seed;
  double confidence_level; /* If not 0, the results have intervals. */
  unsigned contrasts;      /* Add 1 << contrast for each that the results are to have as well. */
  int workers;             /* The most threads to use. 0 stands for 1. */
} trunccomp_batch;

/* A table with a row for each trial, and the columns of Python's Result.to_frame(). Ratios are
 * ratios here, but their standard errors are those of their logarithms. */
typedef struct trunccomp_results trunccomp_results;

/* Returns all the flags that any trial has. The results do not depend on the number of threads. */
typedef int trunccomp_test_many_function(const trunccomp_batch* batch, trunccomp_results** results);

/* The name and the numbers of a column, counted from 0. They are null beyond the last column, and
 * valid until the results are freed. These three functions leave the message as it is. */
typedef const char* trunccomp_results_name_function(const trunccomp_results* results, int column);
typedef const double* trunccomp_results_column_function(const trunccomp_results* results,
                                                        int column);
typedef void trunccomp_results_free_function(trunccomp_results* results);

/* ---- The functions' names ---- */

/* Each is trunccomp_ and then a name in this table. Later versions only add to its end. */
typedef struct {
  trunccomp_test *splrt, *lrt;
  trunccomp_calibrated *splrt_calibrated, *lrt_calibrated;
  trunccomp_intervals *splrt_intervals, *lrt_intervals;
  trunccomp_region *splrt_region, *lrt_region;
  trunccomp_message_function* message;
  trunccomp_set_interrupt_function* set_interrupt;
  trunccomp_fit_new_function* fit_new;
  trunccomp_fit_calibrate_function* fit_calibrate;
  trunccomp_fit_free_function* fit_free;
  trunccomp_fit_joint_test_function* fit_joint_test;
  trunccomp_fit_estimate_function* fit_estimate;
  trunccomp_fit_interval_function* fit_interval;
  trunccomp_fit_test_function* fit_test;
  trunccomp_fit_profile_function* fit_profile;
  trunccomp_fit_region_function* fit_region;
  trunccomp_fit_surface_function* fit_surface;
  trunccomp_test_many_function* test_many;
  trunccomp_results_name_function* results_name;
  trunccomp_results_column_function* results_column;
  trunccomp_results_free_function* results_free;
} trunccomp_functions;

#ifdef TRUNCCOMP_FROM_PYTHON

static const trunccomp_functions* trunccomp_table;

static inline int trunccomp_import(void) {
  trunccomp_table =
      (const trunccomp_functions*)PyCapsule_Import("trunccomp._core.c_functions_2", 0);
  return trunccomp_table ? 0 : -1;
}

#define trunccomp_splrt (trunccomp_table->splrt)
#define trunccomp_lrt (trunccomp_table->lrt)
#define trunccomp_splrt_calibrated (trunccomp_table->splrt_calibrated)
#define trunccomp_lrt_calibrated (trunccomp_table->lrt_calibrated)
#define trunccomp_splrt_intervals (trunccomp_table->splrt_intervals)
#define trunccomp_lrt_intervals (trunccomp_table->lrt_intervals)
#define trunccomp_splrt_region (trunccomp_table->splrt_region)
#define trunccomp_lrt_region (trunccomp_table->lrt_region)
#define trunccomp_message (trunccomp_table->message)
#define trunccomp_set_interrupt (trunccomp_table->set_interrupt)
#define trunccomp_fit_new (trunccomp_table->fit_new)
#define trunccomp_fit_calibrate (trunccomp_table->fit_calibrate)
#define trunccomp_fit_free (trunccomp_table->fit_free)
#define trunccomp_fit_joint_test (trunccomp_table->fit_joint_test)
#define trunccomp_fit_estimate (trunccomp_table->fit_estimate)
#define trunccomp_fit_interval (trunccomp_table->fit_interval)
#define trunccomp_fit_test (trunccomp_table->fit_test)
#define trunccomp_fit_profile (trunccomp_table->fit_profile)
#define trunccomp_fit_region (trunccomp_table->fit_region)
#define trunccomp_fit_surface (trunccomp_table->fit_surface)
#define trunccomp_test_many (trunccomp_table->test_many)
#define trunccomp_results_name (trunccomp_table->results_name)
#define trunccomp_results_column (trunccomp_table->results_column)
#define trunccomp_results_free (trunccomp_table->results_free)

#else

trunccomp_test trunccomp_splrt, trunccomp_lrt;
trunccomp_calibrated trunccomp_splrt_calibrated, trunccomp_lrt_calibrated;
trunccomp_intervals trunccomp_splrt_intervals, trunccomp_lrt_intervals;
trunccomp_region trunccomp_splrt_region, trunccomp_lrt_region;
trunccomp_message_function trunccomp_message;
trunccomp_set_interrupt_function trunccomp_set_interrupt;
trunccomp_fit_new_function trunccomp_fit_new;
trunccomp_fit_calibrate_function trunccomp_fit_calibrate;
trunccomp_fit_free_function trunccomp_fit_free;
trunccomp_fit_joint_test_function trunccomp_fit_joint_test;
trunccomp_fit_estimate_function trunccomp_fit_estimate;
trunccomp_fit_interval_function trunccomp_fit_interval;
trunccomp_fit_test_function trunccomp_fit_test;
trunccomp_fit_profile_function trunccomp_fit_profile;
trunccomp_fit_region_function trunccomp_fit_region;
trunccomp_fit_surface_function trunccomp_fit_surface;
trunccomp_test_many_function trunccomp_test_many;
trunccomp_results_name_function trunccomp_results_name;
trunccomp_results_column_function trunccomp_results_column;
trunccomp_results_free_function trunccomp_results_free;

#endif

#ifdef __cplusplus
}
#endif

#endif
