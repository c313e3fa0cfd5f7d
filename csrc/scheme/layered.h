/* The layered scheme: quality layers, each with its own erasure code. */
#ifndef MDC_SCHEME_LAYERED_H
#define MDC_SCHEME_LAYERED_H

#include "scheme/plan.h"

mdc_status mdc_layered_inspect(const mdc_context *ctx, const mdc_arrival *arrival, mdc_info *info);
mdc_status mdc_layered_decode(const mdc_context *ctx, const mdc_arrival *arrival);

#endif
