/* The linear wavelets, as cascades of type I stages (lifting steps) and one of type II (gains). */
#ifndef MDC_TRANSFORM_LIFTING_H
#define MDC_TRANSFORM_LIFTING_H

#include "base/context.h"

/* Adds near * (x[i - 1] + x[i + 1]) + far * (x[i - 3] + x[i + 3]) to x[i], with the signal
 * mirrored about its first and last samples. The reversible form adds floor(that + 1/2). */
typedef struct mdc_lifting_stage {
    float near;
    float far;
} mdc_lifting_stage;

/* Stages alternate, and the first changes the odd samples, which become the high band. */
typedef struct mdc_wavelet {
    int stages;
    mdc_lifting_stage stage[4];
    float low_gain; /* the gains bring the bank close to orthonormal; not in the reversible form */
    float high_gain;
} mdc_wavelet;

static const mdc_wavelet mdc_cdf97 = {
    4,
    {{-1.586134342F, 0}, {-0.052980118F, 0}, {0.882911075F, 0}, {0.443506852F, 0}},
    1.149604398F,
    0.869864452F};

static const mdc_wavelet mdc_cdf53 = {2, {{-0.5F, 0}, {0.25F, 0}}, 1.3228757F, 0.8477912F};

#endif
