/* The schemes by their number in the header. */
#ifndef MDC_CODEC_SCHEMES_H
#define MDC_CODEC_SCHEMES_H

#include "scheme/scheme.h"

/* NULL for a number that this version does not know. */
static inline const mdc_scheme_methods *mdc_scheme_numbered(int scheme) {
    switch (scheme) {
    case MDC_SCHEME_LAYERED: return &mdc_layered_scheme;
    case MDC_SCHEME_POLYPHASE: return &mdc_polyphase_scheme;
    case MDC_SCHEME_HARMONIC: return &mdc_harmonic_scheme;
    case MDC_SCHEME_CORRELATING: return &mdc_correlating_scheme;
    default: return NULL;
    }
}

#endif
