/* Tests the checksums of many overlapping spans of one buffer, in time linear in the buffer and in
 * the number of spans, however long they are. */
#ifndef MDC_PACKET_SPANS_H
#define MDC_PACKET_SPANS_H

#include "base/context.h"

typedef struct mdc_spans {
    const mdc_context *ctx;
    mdc_bytes buffer;   /* may fill as time goes on, but what a span has covered must stay */
    size_t frontier;    /* where the last span that was read through ended */
    uint32_t *prefixes; /* checksums from the buffer's start, at even intervals */
    size_t known;       /* how many of them */
} mdc_spans;

static inline mdc_spans mdc_spans_open(const mdc_context *ctx, mdc_bytes buffer) {
    return (mdc_spans){.ctx = ctx, .buffer = buffer};
}

/* MDC_OK if the span ends with its own checksum, else MDC_ERROR_NO_DATA. Only a span that starts
 * before an earlier one ended can need memory. */
mdc_status mdc_spans_test(mdc_spans *spans, size_t start, size_t size);

void mdc_spans_close(mdc_spans *spans);

#endif
