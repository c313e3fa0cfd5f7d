/* The unfinished packets of a stream, true or false, in the order in which they will end. */
#ifndef MDC_PACKET_CLAIMS_H
#define MDC_PACKET_CLAIMS_H

#include "base/context.h"

typedef struct mdc_claim {
    uint64_t start;
    uint64_t end;
} mdc_claim;

typedef struct mdc_claims {
    const mdc_context *ctx;
    size_t most;      /* at least 2; with this many, the half that ends last is forgotten */
    mdc_claim *items; /* a binary heap: the first ends soonest */
    size_t count;
    size_t capacity;
} mdc_claims;

mdc_status mdc_claims_add(mdc_claims *claims, mdc_claim claim);

/* Removes the first. */
mdc_claim mdc_claims_take(mdc_claims *claims);

/* Forgets them all, and releases the memory. */
void mdc_claims_clear(mdc_claims *claims);

#endif
