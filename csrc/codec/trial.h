/* One encoding of an image at one budget, before it is put into packets. */
#ifndef MDC_CODEC_TRIAL_H
#define MDC_CODEC_TRIAL_H

#include "codec/metadata.h"
#include "packet/header.h"

/* What the caller asked for. */
typedef struct mdc_order {
    const mdc_context *ctx;
    mdc_encode_options options;
    const mdc_scheme_methods *scheme;
    mdc_header header;   /* but for the id, index and variant */
    mdc_request request; /* but for what the budget decides */
} mdc_order;

typedef struct mdc_trial {
    mdc_arena arena;
    mdc_request request;
    mdc_header header; /* the order's, in the form that suits the packets */
    mdc_sharing sharing;
    mdc_payloads payloads;
    uint64_t size; /* of all its packets */
} mdc_trial;

/* The least budget that the order can be served with. */
mdc_status mdc_least_budget(const mdc_order *order, uint64_t *budget);

/* The most that the limit on the number of packets allows. */
uint64_t mdc_most_budget(const mdc_order *order);

/* `budget` is 0 where the tools are exact and the order leaves it free. On failure the trial holds
 * nothing; otherwise close its arena. */
mdc_status mdc_trial_run(const mdc_order *order, mdc_tools tools, uint64_t budget,
                         mdc_trial *trial);

/* The PSNR with everything received; infinite if the picture is exact. */
mdc_status mdc_trial_psnr(const mdc_order *order, const mdc_trial *trial, double *psnr);

/* Runs the trials that the order calls for, and keeps the one to send. */
mdc_status mdc_search(const mdc_order *order, mdc_trial *chosen);

/* The budget that the order states in bytes, or 0. */
uint64_t mdc_stated_budget(const mdc_order *order);

#endif
