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

/* Into how many strips of rows to cut a plane, where each strip has a start-up to pay for. */
static inline size_t mdc_strips(const mdc_context *ctx, size_t width, size_t rows) {
    const size_t threads = (size_t)ctx->threads;
    const size_t most = MDC_MIN(rows / 32, (uint64_t)width * rows >> 14);
    const size_t wanted = threads > 1 ? threads * MDC_CLAMP(rows / 192 / threads, 1, 4) : 1;
    return MDC_CLAMP(most, 1, wanted);
}

/* Runs jobs 0 to jobs - 1 and returns a failed one's status, if any. Where no thread can be
 * started, the calling one does the work. Results must not depend on the number of workers. */
mdc_status mdc_parallel(const mdc_context *ctx, size_t jobs, mdc_job *run, void *shared);

#endif
