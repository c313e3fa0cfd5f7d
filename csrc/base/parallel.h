/* Independent jobs on several threads. */
#ifndef MDC_BASE_PARALLEL_H
#define MDC_BASE_PARALLEL_H

#include "base/context.h"

/* `worker` is below mdc_workers and is unique among the jobs that run at once, so it can pick
 * scratch memory. `ctx` is the caller's, with one thread and no error text. */
typedef mdc_status mdc_job(const mdc_context *ctx, void *shared, size_t job, int worker);

static inline int mdc_workers(const mdc_context *ctx, size_t jobs) {
    return (int)MDC_CLAMP(jobs, 1, (size_t)ctx->threads);
}

/* Runs jobs 0 to jobs - 1 and returns a failed one's status, if any. Where no thread can be
 * started, the calling one does the work. Results must not depend on the number of workers. */
mdc_status mdc_parallel(const mdc_context *ctx, size_t jobs, mdc_job *run, void *shared);

#endif
