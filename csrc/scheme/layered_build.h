/* What the lossy and the exact layered encoders share: a plan, and its layers' bytes so far. */
#ifndef MDC_SCHEME_LAYERED_BUILD_H
#define MDC_SCHEME_LAYERED_BUILD_H

#include "scheme/planner.h"

enum { MDC_LEAST_EXACT_PAYLOAD = 24 /* a narrow root and one layer */ };

typedef struct mdc_build {
    mdc_arena arena;
    const mdc_request *request;
    mdc_plan plan;
    mdc_pyramid residual;
    mdc_survey survey; /* of the whole pyramid, as is the curve */
    mdc_curve curve;
    mdc_hints hints;
    uint8_t *source[MDC_MOST_LAYERS];
} mdc_build;

/* Starts the plan, and makes the pyramid and its curve. */
mdc_status mdc_build_analyse(mdc_build *b, const mdc_tools *tools);

/* `most` is what the count may yet grow to. */
void mdc_build_count(mdc_build *b, uint32_t count, uint32_t most);

mdc_planning mdc_build_planning(const mdc_build *b, size_t payload, uint32_t most_k);

/* Encodes all layers but the last, and takes them off the residual. */
mdc_status mdc_build_lower_layers(mdc_build *b);
mdc_status mdc_build_last_layer(mdc_build *b);

/* Each goes from an empty build to a whole plan with all its layers. */
mdc_status mdc_build_lossy(mdc_build *b, const mdc_tools *tools);
mdc_status mdc_build_exact(mdc_build *b, const mdc_tools *tools, uint32_t most_k);

#endif
