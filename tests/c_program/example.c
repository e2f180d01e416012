/* Exits with 0 only if the installed library gives the known answer and refuses a null pointer. */
#include <stdio.h>
#include <trunccomp.h>

int main(void) {
  const double control[] = {0, 0, 3, 5, 6, 8, 9, 12};
  const double treated[] = {0, 0, 0, 7, 11, 13, 14, 18};
  double out[4];
  if (trunccomp_splrt(NULL, 8, treated, 8, 0, out) != TRUNCCOMP_BAD_ARGUMENT) return 1;
  if (trunccomp_splrt(control, 8, treated, 8, 0, out) != 0) return 1;
  printf("W = %.3f, p = %.4f\n", out[0], out[1]);
  return out[0] > 7.6145 && out[0] < 7.6155 ? 0 : 1;
}
