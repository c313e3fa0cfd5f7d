/* The layered scheme: quality layers, each with its own erasure code. */
#ifndef MDC_SCHEME_LAYERED_H
#define MDC_SCHEME_LAYERED_H

#include "scheme/plan.h"

mdc_status mdc_layered_inspect(const mdc_context *ctx, const mdc_arrival *arrival, mdc_info *info);
mdc_status mdc_layered_decode(const mdc_context *ctx, const mdc_arrival *arrival);

/* The restoration that a plan asks for, where so many layers are complete and the noise is taken to
 * have this step code. */
mdc_restoration mdc_plan_restoration(const mdc_plan *plan, const mdc_pyramid *pyramid, int layers,
                                     uint32_t step_code);

#endif
