/* Jensen and Lange's two-part test, for C99 and later.
 *
 * Each function takes the outcomes of the control arm and of the treated arm, with their lengths,
 * and the atom: the outcome's code for a patient who was not observed. It returns a status, which
 * is 0 or a sum of the flags below. Numbers that the data cannot give are NaN. Every contrast is
 * treated minus control. The functions throw nothing, and any number of threads may call them.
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
#include <stdint.h>

/* The first six are the bits of Python's trunccomp.Status. */
#define TRUNCCOMP_FEW_OBSERVED 1   /* The means cannot be compared. */
#define TRUNCCOMP_NO_ATOMS 2       /* The odds cannot be compared. */
#define TRUNCCOMP_NO_OVERLAP 4     /* The observed values do not overlap, so plain W is infinite. */
#define TRUNCCOMP_ZERO_CELL 8      /* An arm has no atoms, or only atoms. */
#define TRUNCCOMP_MISSING 16       /* An outcome is NaN, or an arm is empty. */
#define TRUNCCOMP_NOT_CONVERGED 32 /* A solver failed. */
#define TRUNCCOMP_BAD_ARGUMENT 256 /* A null pointer, or a number that is out of range. */
#define TRUNCCOMP_NO_MEMORY 512

#ifdef __cplusplus
extern "C" {
#endif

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

/* splrt compares the means by empirical likelihood, and lrt by a normal model. Later versions only
 * add to the end of this table. */
typedef struct {
  trunccomp_test *splrt, *lrt;
  trunccomp_calibrated *splrt_calibrated, *lrt_calibrated;
  trunccomp_intervals *splrt_intervals, *lrt_intervals;
  trunccomp_region *splrt_region, *lrt_region;
} trunccomp_functions;

#ifdef TRUNCCOMP_FROM_PYTHON

static const trunccomp_functions* trunccomp_table;

static inline int trunccomp_import(void) {
  trunccomp_table = (const trunccomp_functions*)PyCapsule_Import("trunccomp._core.c_functions", 0);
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

#else

trunccomp_test trunccomp_splrt, trunccomp_lrt;
trunccomp_calibrated trunccomp_splrt_calibrated, trunccomp_lrt_calibrated;
trunccomp_intervals trunccomp_splrt_intervals, trunccomp_lrt_intervals;
trunccomp_region trunccomp_splrt_region, trunccomp_lrt_region;

#endif

#ifdef __cplusplus
}
#endif

#endif
