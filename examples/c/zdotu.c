/* Calls a Futhark function from C:
 *
 *     algiz build examples/zdotu.fut --target c -o out
 *     cc -std=c11 -O3 -march=native -fopenmp -Iout examples/c/zdotu.c out/zdotu.c -lm -o out/zdotu
 *     out/zdotu
 */

#include "zdotu.h"

#include <stdio.h>

int main(void) {
  const double xs[] = {1, 2, 3, 4}, ys[] = {5, 6, 7, 8};
  double real, imaginary;
  zdotu_error error;
  if (zdotu_zdotu(xs, 2, 2, ys, 2, 2, &real, &imaginary, &error) != ZDOTU_OK) {
    fprintf(stderr, "%s\n", error.message);
    return 1;
  }
  printf("%g%+gi\n", real, imaginary);
  return 0;
}
