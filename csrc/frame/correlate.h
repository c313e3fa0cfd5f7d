/* The critically sampled pair of Dragotti, Servetto and Vetterli: T = [a, 1/(2a); -a, 1/(2a)] mixes
 * a strong component x1 with a weak one x2, so that either result says much about both. */
#ifndef MDC_FRAME_CORRELATE_H
#define MDC_FRAME_CORRELATE_H

#include "base/context.h"

/* Reverse water-filling. With Delta = sigma1^2 - sigma2^2 and u = 2^(-4 rho), the side distortion
 * is least when Delta u / sqrt(1 - u) has the same `level` at every frequency. Returns u, which is
 * 1 (no redundancy) where Delta is not positive. */
double mdc_water_fill(double delta, double level);

/* The a of Theorem 1, from the two variances and u. All are positive. */
double mdc_correlating_gain(double strong, double weak, double u);

/* T and its inverse on integers, as three rounded lifting steps, in place. They are exact while
 * every value stays below 2^24. */
void mdc_correlate(const mdc_context *ctx, float a, float *first, float *second, size_t n);
void mdc_decorrelate(const mdc_context *ctx, float a, float *first, float *second, size_t n);

/* The linear estimates of x1 and x2 from one description are these multiples of it. */
typedef struct mdc_estimator {
    float strong;
    float weak;
} mdc_estimator;

/* `share` is the part of the description's variance that x1 gives it: (1 + sqrt(1 - u)) / 2 under
 * Theorem 1. `side` is 0 or 1. */
static inline mdc_estimator mdc_estimator_make(float a, float share, int side) {
    return (mdc_estimator){(side ? -share : share) / a, 2 * a * (1 - share)};
}

#endif
