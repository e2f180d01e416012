/* Exits with 0 only if the installed library gives the known answer. */
#include <stdio.h>
#include <trunccomp.h>

int main(void) {
  const double outcome[] = {0, 0, 3, 5, 6, 8, 9, 12, 0, 0, 0, 7, 11, 13, 14, 18};
  const int32_t treated[] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
  const trunccomp_trial trial = {
      .size = sizeof trial, .patients = 16, .outcome = outcome, .treated = treated};
  trunccomp_fit* fit;
  trunccomp_joint test;
  if (TRUNCCOMP_IS_ERROR(trunccomp_fit_new(&trial, TRUNCCOMP_SPLRT, &fit))) {
    fprintf(stderr, "%s\n", trunccomp_message());
    return 1;
  }
  trunccomp_fit_joint_test(fit, 0, 0, &test);
  trunccomp_fit_free(fit);
  printf("W = %.3f, p = %.4f\n", test.statistic, test.pvalue);
  return test.statistic > 7.6145 && test.statistic < 7.6155 ? 0 : 1;
}
